/*
 * The pivot tables are accessed directly, not by SQL: rights are checked here, and no search_path
 * or row-level security can then get in the way of an index build.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/reloptions.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/indexing.h"
#include "catalog/namespace.h"
#include "catalog/pg_am.h"
#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "core/pivots/pivots.h"
#include "index/base/citus.h"
#include "index/pivots/catalog.h"
#include "index/pivots/coordinator.h"

#define CATALOG_SCHEMA "sketchnn_catalog"
#define SETS_TABLE "sketchnn_pivot_sets"
#define PIVOTS_TABLE "sketchnn_pivots"

enum
{
	SET_NAME,
	SET_FORMAT_VERSION,
	SET_OWNER,
	SET_READERS,
	SET_WRITERS,
	SET_METRIC,
	SET_OPCLASS,
	SET_VALUE_TYPE,
	SET_DIMENSIONS,
	SET_METHOD,
	SET_WIDTH,
	SET_COLUMNS
};

enum
{
	PIVOT_SET,
	PIVOT_BIT,
	PIVOT_CENTER,
	PIVOT_RADIUS,
	PIVOT_OTHER,
	PIVOT_CENTER_TEXT,
	PIVOT_OTHER_TEXT,
	PIVOT_COLUMNS
};

/* The sets table as last opened; a change to any set is announced as an invalidation of it. */
static Oid watched_table = InvalidOid;
static uint64 generation = 0;

static void
note_invalidation(Datum argument, Oid table)
{
	if (table == watched_table || !OidIsValid(table))
		generation++;
}

uint64
snn_catalog_generation(void)
{
	return generation;
}

Oid
snn_extension_schema(void)
{
	Oid handler = GetSysCacheOid1(AMNAME, Anum_pg_am_amhandler, CStringGetDatum("sketchnn"));

	return get_func_namespace(handler);
}

Oid
snn_catalog_table(const char *name)
{
	Oid oid = get_relname_relid(name, snn_extension_schema());

	/* From version 1.1 on, that is a view. */
	if (get_rel_relkind(oid) == RELKIND_VIEW)
		oid = get_relname_relid(name, get_namespace_oid(CATALOG_SCHEMA, false));
	return oid;
}

static Relation
open_table(const char *name, int columns, LOCKMODE mode)
{
	Oid oid = snn_catalog_table(name);
	Relation table = OidIsValid(oid) ? table_open(oid, mode) : NULL;

	if (!table || RelationGetDescr(table)->natts != columns)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("table \"%s\" is missing or has been altered", name)));
	return table;
}

static Relation
open_sets(LOCKMODE mode)
{
	Relation table = open_table(SETS_TABLE, SET_COLUMNS, mode);

	if (!OidIsValid(watched_table))
		CacheRegisterRelcacheCallback(note_invalidation, 0);
	watched_table = RelationGetRelid(table);
	return table;
}

static void
close_changed_sets(Relation sets)
{
	CacheInvalidateRelcache(sets);
	table_close(sets, NoLock);
	CommandCounterIncrement();
}

/* Copies of its tuples.  The primary key of both tables starts with the set's name. */
static List *
rows_named(Relation table, const char *name)
{
	ScanKeyData key;
	List *rows = NIL;

	/* This sets rd_pkindex.  The index's usual name may belong to another role's. */
	list_free(RelationGetIndexList(table));
	ScanKeyInit(&key, 1, BTEqualStrategyNumber, F_TEXTEQ, CStringGetTextDatum(name));

	SysScanDesc scan =
		systable_beginscan(table, table->rd_pkindex, OidIsValid(table->rd_pkindex), NULL, 1, &key);

	for (HeapTuple tuple; (tuple = systable_getnext(scan));)
		rows = lappend(rows, heap_copytuple(tuple));
	systable_endscan(scan);
	return rows;
}

static List *
roles_from_array(Datum array)
{
	ArrayIterator iterator = array_create_iterator(DatumGetArrayTypeP(array), 0, NULL);
	List *roles = NIL;
	Datum role;
	bool is_null;

	while (array_iterate(iterator, &role, &is_null))
		if (!is_null)
			roles = lappend_oid(roles, DatumGetObjectId(role));
	return roles;
}

static Datum
roles_to_array(const List *roles)
{
	Datum *elements = palloc(list_length(roles) * sizeof(Datum));

	for (int i = 0; i < list_length(roles); i++)
		elements[i] = ObjectIdGetDatum(list_nth_oid(roles, i));
	return PointerGetDatum(
		construct_array(elements, list_length(roles), REGROLEOID, sizeof(Oid), true, TYPALIGN_INT));
}

static SnnSetRow *
find_set_in(const char *name, bool is_remote)
{
	Relation sets = open_sets(AccessShareLock);
	List *rows = (is_remote ? snn_coordinator_rows : rows_named)(sets, name);
	HeapTuple tuple = rows ? linitial(rows) : NULL;
	SnnSetRow *set = NULL;

	if (tuple)
	{
		Datum values[SET_COLUMNS];
		bool nulls[SET_COLUMNS];

		heap_deform_tuple(tuple, RelationGetDescr(sets), values, nulls);
		set = palloc(sizeof(SnnSetRow));
		*set = (SnnSetRow){.name = pstrdup(name),
						   .format_version = DatumGetInt32(values[SET_FORMAT_VERSION]),
						   .owner = DatumGetObjectId(values[SET_OWNER]),
						   .readers = roles_from_array(values[SET_READERS]),
						   .writers = roles_from_array(values[SET_WRITERS]),
						   .metric = TextDatumGetCString(values[SET_METRIC]),
						   .opclass = TextDatumGetCString(values[SET_OPCLASS]),
						   .value_type = TextDatumGetCString(values[SET_VALUE_TYPE]),
						   .dimensions = DatumGetInt32(values[SET_DIMENSIONS]),
						   .method = TextDatumGetCString(values[SET_METHOD]),
						   .width = DatumGetInt32(values[SET_WIDTH]),
						   .tid = tuple->t_self,
						   .is_remote = is_remote};
	}
	table_close(sets, NoLock);
	return set;
}

static SnnSetRow *
find_set(const char *name)
{
	return find_set_in(name, false);
}

static bool
has_right(const SnnSetRow *set, SnnSetRight right)
{
	const List *roles = right == SNN_SET_READ ? set->readers : set->writers;

	for (int i = 0; right != SNN_SET_OWN && i < list_length(roles); i++)
		if (list_nth_oid(roles, i) == ACL_ID_PUBLIC ||
			has_privs_of_role(GetUserId(), list_nth_oid(roles, i)))
			return true;
	return has_privs_of_role(GetUserId(), set->owner);
}

static SnnSetRow *
find_permitted_set(const char *name, SnnSetRight right)
{
	SnnSetRow *set = find_set(name);

	if (!set || has_right(set, right))
		return set;
	if (right == SNN_SET_OWN)
		ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
						errmsg("must be owner of pivot set \"%s\"", name)));
	ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
					errmsg("permission denied for pivot set \"%s\"", name),
					errhint("Its owner can admit role \"%s\" with sketchnn_grant_pivots.",
							GetUserNameFromId(GetUserId(), false))));
}

static void
lock_name(const char *name, bool exclusive)
{
	Relation sets = open_sets(AccessShareLock);

	if (exclusive)
		PreventCommandIfReadOnly("a change to a pivot set");
	LockDatabaseObject(RelationGetRelid(sets),
					   hash_bytes((const unsigned char *) name, (int) strlen(name)), 0,
					   exclusive ? AccessExclusiveLock : AccessShareLock);
	table_close(sets, NoLock);
}

SnnSetRow *
snn_catalog_open(const char *name, SnnSetRight right, bool missing_ok)
{
	/* Checked before the lock as well, so that a stranger cannot hold up a set's users. */
	find_permitted_set(name, right);
	lock_name(name, right != SNN_SET_READ);

	SnnSetRow *set = find_permitted_set(name, right);

	if (!set && right == SNN_SET_READ && snn_is_citus_worker())
		set = find_set_in(name, true);
	if (!set && !missing_ok)
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_OBJECT),
						errmsg("pivot set \"%s\" does not exist", name)));
	return set;
}

bool
snn_catalog_is_readable(const char *name)
{
	SnnSetRow *set = find_set(name);

	return set && has_right(set, SNN_SET_READ);
}

SnnSetRow *
snn_catalog_begin(const char *name)
{
	SnnSetRow *set = palloc0(sizeof(SnnSetRow));

	if (name[0] == '\0' || strlen(name) > SNN_MAX_SET_NAME_BYTES)
		ereport(ERROR, (errcode(name[0] ? ERRCODE_NAME_TOO_LONG : ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("the name of a pivot set must be 1 to %d bytes long",
							   SNN_MAX_SET_NAME_BYTES)));
	if (!find_set(name))
		lock_name(name, true);
	if (find_set(name))
		ereport(ERROR,
				(errcode(ERRCODE_DUPLICATE_OBJECT), errmsg("pivot set \"%s\" already exists", name),
				 errhint("Choose another name, or remove it with sketchnn_drop_pivots.")));
	set->name = name;
	set->format_version = SNN_PIVOT_FORMAT_VERSION;
	set->owner = GetUserId();
	ItemPointerSetInvalid(&set->tid);
	return set;
}

static void
insert_pivot(Relation table, const char *name, int bit, const SnnPivotRow *pivot)
{
	Datum values[PIVOT_COLUMNS] = {CStringGetTextDatum(name),
								   Int32GetDatum(bit),
								   PointerGetDatum(pivot->center.vector),
								   Float8GetDatum(pivot->radius),
								   PointerGetDatum(pivot->other.vector),
								   PointerGetDatum(pivot->center.literal),
								   PointerGetDatum(pivot->other.literal)};
	bool nulls[PIVOT_COLUMNS] = {[PIVOT_CENTER] = !pivot->center.vector,
								 [PIVOT_RADIUS] = pivot->other.vector || pivot->other.literal,
								 [PIVOT_OTHER] = !pivot->other.vector,
								 [PIVOT_CENTER_TEXT] = !pivot->center.literal,
								 [PIVOT_OTHER_TEXT] = !pivot->other.literal};
	HeapTuple tuple = heap_form_tuple(RelationGetDescr(table), values, nulls);

	CHECK_FOR_INTERRUPTS();
	CatalogTupleInsert(table, tuple);
	heap_freetuple(tuple);
}

void
snn_catalog_store(SnnSetRow *set, const SnnPivotRow *pivots, int count)
{
	if (count > SNN_MAX_SKETCH_BITS - set->width)
		ereport(ERROR,
				(errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				 errmsg("a pivot set cannot have more than %d pivots", SNN_MAX_SKETCH_BITS)));

	Relation sets = open_sets(RowExclusiveLock);
	Relation table = open_table(PIVOTS_TABLE, PIVOT_COLUMNS, RowExclusiveLock);

	for (int i = 0; i < count; i++)
		insert_pivot(table, set->name, set->width++, &pivots[i]);
	table_close(table, NoLock);

	Datum values[SET_COLUMNS] = {
		CStringGetTextDatum(set->name),	   Int32GetDatum(set->format_version),
		ObjectIdGetDatum(set->owner),	   roles_to_array(set->readers),
		roles_to_array(set->writers),	   CStringGetTextDatum(set->metric),
		CStringGetTextDatum(set->opclass), CStringGetTextDatum(set->value_type),
		Int32GetDatum(set->dimensions),	   CStringGetTextDatum(set->method),
		Int32GetDatum(set->width)};
	bool nulls[SET_COLUMNS] = {false};
	HeapTuple tuple = heap_form_tuple(RelationGetDescr(sets), values, nulls);

	if (ItemPointerIsValid(&set->tid))
		CatalogTupleUpdate(sets, &set->tid, tuple);
	else
		CatalogTupleInsert(sets, tuple);
	set->tid = tuple->t_self;
	close_changed_sets(sets);
}

void
snn_catalog_delete(SnnSetRow *set)
{
	Relation sets = open_sets(RowExclusiveLock);
	Relation table = open_table(PIVOTS_TABLE, PIVOT_COLUMNS, RowExclusiveLock);
	ListCell *cell;

	foreach (cell, rows_named(table, set->name))
		CatalogTupleDelete(table, &((HeapTuple) lfirst(cell))->t_self);
	table_close(table, NoLock);
	CatalogTupleDelete(sets, &set->tid);
	close_changed_sets(sets);
}

void
snn_catalog_report_damage(const SnnSetRow *set)
{
	ereport(ERROR,
			(errcode(ERRCODE_DATA_CORRUPTED), errmsg("pivot set \"%s\" is damaged", set->name),
			 errhint("Drop it and train it again.")));
}

static void *
copy_column(const Datum *values, const bool *nulls, int column)
{
	return nulls[column] ? NULL : PG_DETOAST_DATUM_COPY(values[column]);
}

SnnPivotRow *
snn_catalog_read_pivots(const SnnSetRow *set)
{
	if (set->width < 1 || set->width > SNN_MAX_SKETCH_BITS)
		snn_catalog_report_damage(set);

	SnnPivotRow *pivots = palloc0(set->width * sizeof(SnnPivotRow));
	Relation table = open_table(PIVOTS_TABLE, PIVOT_COLUMNS, AccessShareLock);
	List *rows = (set->is_remote ? snn_coordinator_rows : rows_named)(table, set->name);
	ListCell *cell;

	foreach (cell, rows)
	{
		HeapTuple tuple = lfirst(cell);
		Datum values[PIVOT_COLUMNS];
		bool nulls[PIVOT_COLUMNS];

		CHECK_FOR_INTERRUPTS();
		heap_deform_tuple(tuple, RelationGetDescr(table), values, nulls);

		int bit = DatumGetInt32(values[PIVOT_BIT]);

		if (bit < 0 || bit >= set->width)
			snn_catalog_report_damage(set);
		pivots[bit] = (SnnPivotRow){
			{copy_column(values, nulls, PIVOT_CENTER),
			 copy_column(values, nulls, PIVOT_CENTER_TEXT)},
			{copy_column(values, nulls, PIVOT_OTHER), copy_column(values, nulls, PIVOT_OTHER_TEXT)},
			nulls[PIVOT_RADIUS] ? 0 : DatumGetFloat8(values[PIVOT_RADIUS])};
	}
	list_free_deep(rows);
	table_close(table, NoLock);
	return pivots;
}

static bool
options_name_set(Datum options, const char *name)
{
	ListCell *cell;

	foreach (cell, untransformRelOptions(options))
	{
		DefElem *option = lfirst(cell);

		if (strcmp(option->defname, "pivots") == 0 && strcmp(defGetString(option), name) == 0)
			return true;
	}
	return false;
}

void
snn_catalog_check_unused(const SnnSetRow *set, const char *action)
{
	Relation classes = table_open(RelationRelationId, AccessShareLock);
	ScanKeyData key;

	ScanKeyInit(&key, Anum_pg_class_relam, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(get_index_am_oid("sketchnn", false)));

	SysScanDesc scan = systable_beginscan(classes, InvalidOid, false, NULL, 1, &key);

	for (HeapTuple tuple; (tuple = systable_getnext(scan));)
	{
		bool is_null;
		Datum options =
			heap_getattr(tuple, Anum_pg_class_reloptions, RelationGetDescr(classes), &is_null);

		if (!is_null && options_name_set(options, set->name))
			ereport(ERROR,
					(errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
					 errmsg("cannot %s pivot set \"%s\" because index \"%s\" uses it", action,
							set->name, NameStr(((Form_pg_class) GETSTRUCT(tuple))->relname)),
					 errhint("Drop the index first.")));
	}
	systable_endscan(scan);
	table_close(classes, AccessShareLock);
}
