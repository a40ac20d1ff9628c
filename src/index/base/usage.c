/* A shared hash table by database and index.  An entry's lock also guards its sample. */
#include "postgres.h"

#include "common/pg_prng.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"
#include "utils/timestamp.h"

#include "index/base/compat.h"
#include "index/base/shared_memory.h"
#include "index/base/usage.h"

#define LONGEST_QUERY ((Size) 64 << 10)

/* A full sample takes at least one query in so many, and so follows the traffic as that changes. */
#define LONGEST_STRIDE 100

/* Dropped indexes are looked for at about every so many new entries. */
#define SWEEP_PERIOD 256

typedef struct Key
{
	Oid database;
	Oid index;
} Key;

typedef struct Entry
{
	Key key;
	SnnUsageReport report;
	int sample_size;
	Oid type;
	uint64 offered;
	dsa_pointer sample; /* to so many pointers to serialized values */
} Entry;

/* Something to do with an entry. */
typedef struct Task
{
	void (*work)(Entry *entry, void *argument);
	void *argument;
	Oid index;
	int sample_size;
	bool creates;
	bool has_created;
} Task;

typedef struct Offer
{
	Oid type;
	Datum value;
	bool by_value;
	int16 length;
} Offer;

typedef struct Copies
{
	Oid type;
	Datum *values;
	int count;
} Copies;

static dsa_area *area;
static dshash_table *table;
static bool has_tried;

static void
attach(void *unused)
{
	has_tried = true;
	MemoryContextSwitchTo(TopMemoryContext);

	SnnAnchor *anchor = snn_anchor_lock();

	anchor->usage_tranche = snn_lock_tranche(anchor->usage_tranche, "sketchnn usage");

	dshash_parameters parameters =
		snn_shared_hash_parameters(sizeof(Key), sizeof(Entry), anchor->usage_tranche);

	area = anchor->usage ? dsa_attach(anchor->usage_area) : dsa_create(anchor->usage_tranche);
	table = anchor->usage ? dshash_attach(area, &parameters, anchor->usage, NULL)
						  : dshash_create(area, &parameters, NULL);
	if (!anchor->usage)
		dsa_pin(area);
	dsa_pin_mapping(area);
	anchor->usage_area = dsa_get_handle(area);
	anchor->usage = dshash_get_hash_table_handle(table);
	snn_anchor_unlock();
}

static bool
is_attached(void)
{
	MemoryContext caller = CurrentMemoryContext;

	if (!has_tried)
		snn_try_shared(attach, NULL);
	MemoryContextSwitchTo(caller);
	return table != NULL;
}

static dsa_pointer *
queries_of(const Entry *entry)
{
	return dsa_get_address(area, entry->sample);
}

static void
drop_sample(Entry *entry)
{
	while (entry->report.sampled_queries > 0)
		dsa_free(area, queries_of(entry)[--entry->report.sampled_queries]);
	if (entry->sample)
		dsa_free(area, entry->sample);
	entry->sample = InvalidDsaPointer;
	entry->offered = 0;
}

static void
run_task(void *context)
{
	Task *task = context;
	Key key = {MyDatabaseId, task->index};
	bool exists = true;
	Entry *entry = task->creates ? dshash_find_or_insert(table, &key, &exists)
								 : dshash_find(table, &key, true);

	if (!entry)
		return;
	if (!exists)
		*entry = (Entry){key};
	if (entry->sample_size != task->sample_size)
		drop_sample(entry);
	entry->sample_size = task->sample_size;
	task->work(entry, task->argument);
	task->has_created = !exists;
	dshash_release_lock(table, entry);
}

static void
with_entry(Task task)
{
	if (is_attached() && snn_try_shared(run_task, &task) && task.has_created &&
		pg_prng_uint32(&pg_global_prng_state) % SWEEP_PERIOD == 0)
		snn_usage_sweep();
}

static void
add(Entry *entry, void *argument)
{
	SnnUsage *sum = &entry->report.usage;
	const SnnUsage *usage = argument;

	sum->searches += usage->searches;
	sum->rows += usage->rows;
	sum->distances += usage->distances;
	sum->turned_exact += usage->turned_exact;
	sum->changed_plan += usage->changed_plan;
	sum->dead_rows += usage->dead_rows;
}

void
snn_usage_add(Oid index, int sample_size, const SnnUsage *usage)
{
	with_entry((Task){add, (void *) usage, index, sample_size, .creates = true});
}

static void
copy_report(Entry *entry, void *report)
{
	*(SnnUsageReport *) report = entry->report;
}

SnnUsageReport
snn_usage_report(Oid index, int sample_size)
{
	SnnUsageReport report = {0};

	with_entry((Task){copy_report, &report, index, sample_size});
	return report;
}

/* Reservoir sampling, until the stride has reached its limit. */
static void
offer(Entry *entry, void *argument)
{
	const Offer *query = argument;
	int *count = &entry->report.sampled_queries;

	if (entry->type != query->type)
		drop_sample(entry);
	entry->type = query->type;
	entry->offered = Min(entry->offered + 1, (uint64) LONGEST_STRIDE * entry->sample_size);

	uint64 place = *count < entry->sample_size
					   ? (uint64) *count
					   : pg_prng_uint64_range(&pg_global_prng_state, 0, entry->offered - 1);

	if (place >= (uint64) entry->sample_size)
		return;
	if (!entry->sample)
		entry->sample = dsa_allocate(area, sizeof(dsa_pointer) * entry->sample_size);

	dsa_pointer copy =
		dsa_allocate(area, datumEstimateSpace(query->value, false, query->by_value, query->length));

	datumSerialize(query->value, false, query->by_value, query->length,
				   &(char *){dsa_get_address(area, copy)});
	if (place < (uint64) *count)
		dsa_free(area, queries_of(entry)[place]);
	else
		++*count;
	queries_of(entry)[place] = copy;
}

void
snn_usage_offer_query(Oid index, int sample_size, Oid type, Datum value)
{
	Offer query = {type, value};

	get_typlenbyval(type, &query.length, &query.by_value);
	if (query.length == -1)
		query.value = PointerGetDatum(PG_DETOAST_DATUM(value));
	if (datumGetSize(query.value, query.by_value, query.length) <= LONGEST_QUERY)
		with_entry((Task){offer, &query, index, sample_size, .creates = true});
}

static void
copy_queries(Entry *entry, void *argument)
{
	Copies *copies = argument;
	bool is_null;

	for (; entry->type == copies->type && copies->count < entry->report.sampled_queries;
		 copies->count++)
		copies->values[copies->count] = datumRestore(
			&(char *){dsa_get_address(area, queries_of(entry)[copies->count])}, &is_null);
}

int
snn_usage_queries(Oid index, int sample_size, Oid type, Datum *queries)
{
	Copies copies = {type, queries};

	with_entry((Task){copy_queries, &copies, index, sample_size});
	return copies.count;
}

static void
note_recall(Entry *entry, void *measured)
{
	entry->report.measured = *(const SnnMeasuredRecall *) measured;
}

void
snn_usage_note_recall(Oid index, int sample_size, SnnMeasuredRecall measured)
{
	with_entry((Task){note_recall, &measured, index, sample_size, .creates = true});
}

static void
reset(Entry *entry, void *unused)
{
	drop_sample(entry);
	entry->report = (SnnUsageReport){.reset = GetCurrentTimestamp()};
}

void
snn_usage_reset(Oid index)
{
	with_entry((Task){reset, NULL, index, .creates = true});
}

static void
list_keys(void *keys)
{
	dshash_seq_status scan;

	dshash_seq_init(&scan, table, false);
	for (const Entry *entry; (entry = dshash_seq_next(&scan));)
		*(List **) keys =
			lappend(*(List **) keys, memcpy(palloc(sizeof(Key)), &entry->key, sizeof(Key)));
	dshash_seq_term(&scan);
}

static void
forget(void *key)
{
	Entry *entry = dshash_find(table, key, true);

	if (!entry)
		return;
	drop_sample(entry);
	dshash_delete_entry(table, entry);
}

/* Whoever is making or dropping an index holds its lock, and may yet commit or not. */
static bool
is_dropped(const Key *key)
{
	if (key->database != MyDatabaseId)
		return !SearchSysCacheExists1(DATABASEOID, ObjectIdGetDatum(key->database));
	if (SearchSysCacheExists1(INDEXRELID, ObjectIdGetDatum(key->index)) ||
		!ConditionalLockRelationOid(key->index, AccessShareLock))
		return false;
	UnlockRelationOid(key->index, AccessShareLock);
	return !SearchSysCacheExists1(INDEXRELID, ObjectIdGetDatum(key->index));
}

void
snn_usage_sweep(void)
{
	List *keys = NIL;
	ListCell *cell;

	if (is_attached())
		snn_try_shared(list_keys, &keys);
	foreach (cell, keys)
		if (is_dropped(lfirst(cell)))
			snn_try_shared(forget, lfirst(cell));
	list_free_deep(keys);
}
