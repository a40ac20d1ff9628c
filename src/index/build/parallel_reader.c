/*
 * The leader and the workers take ranges of the table's pages in turns.  A worker sends its rows
 * through a queue that holds about two ranges, and the leader takes them in the table's order.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "catalog/pg_proc.h"
#include "commands/progress.h"
#include "miscadmin.h"
#include "optimizer/clauses.h"
#include "optimizer/paths.h"
#include "pgstat.h"
#include "storage/proc.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

#include "index/base/compat.h"
#include "index/build/parallel_reader.h"
#include "index/storage/open.h"

#define KEY_JOB 1
#define KEY_QUEUES 2

#define FIRST_RANGE 4
#define LONGEST_RANGE 4096
#define SMALLEST_QUEUE ((size_t) 32 << 10)
#define LARGEST_QUEUE ((size_t) 2 << 20)

typedef struct Job
{
	Oid table;
	Oid index;
	bool is_concurrent;
	BlockNumber first;
	BlockNumber end;
	BlockNumber range;
	int workers; /* the leader reads for those that were not launched */
	size_t queue_size;

	SnnMeta meta;
	uint32 spared_bits;
	bool may_skip_shift;
	double shift[FLEXIBLE_ARRAY_MEMBER];
} Job;

/* A row's message starts with this, and goes on with its codes and its value. */
typedef struct RowHeader
{
	ItemPointerData tid;
	uint16 kind;
} RowHeader;

/* Follows the rows of a range. */
typedef struct RangeEnd
{
	RowHeader header; /* of kind 0 */
	double heap_tuples;
	bool has_broken_hot_chain;
} RangeEnd;

typedef struct Sender
{
	shm_mq_handle *queue;
	int keys;
} Sender;

static shm_mq *
queue_of(const Job *job, char *queues, int worker)
{
	return (shm_mq *) (queues + job->queue_size * worker);
}

static void
check_sent(shm_mq_result result)
{
	if (result != SHM_MQ_SUCCESS)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("lost the connection to another process of an index build")));
}

static void
send_row(void *context, const SnnReadRow *row)
{
	const Sender *sender = context;
	RowHeader header = {row->tid, row->kind};
	shm_mq_iovec parts[3] = {{(const char *) &header, sizeof(header)}};
	int count = 1;

	if (sender->keys > 0)
		parts[count++] = (shm_mq_iovec){(const char *) row->codes, sizeof(int64) * sender->keys};
	if (row->stored.size > 0)
		parts[count++] = (shm_mq_iovec){row->stored.data, row->stored.size};
	check_sent(shm_mq_sendv(sender->queue, parts, count, false, false));
}

static SnnIndex *
open_in_worker(const Job *job)
{
	SnnIndex *index = snn_index_begin_build(
		index_open(job->index, job->is_concurrent ? RowExclusiveLock : AccessExclusiveLock),
		MAIN_FORKNUM);

	index->meta = job->meta;
	index->spared_bits = job->spared_bits;
	snn_index_set_length(index, job->meta.length);
	index->space.shift = index->space.shift_size ? job->shift : NULL;
	index->space.may_skip_shift = job->may_skip_shift;
	return index;
}

void
snn_reader_worker_main(dsm_segment *segment, shm_toc *toc)
{
	const Job *job = shm_toc_lookup(toc, KEY_JOB, false);
	shm_mq *queue = queue_of(job, shm_toc_lookup(toc, KEY_QUEUES, false), ParallelWorkerNumber);
	Relation table =
		table_open(job->table, job->is_concurrent ? ShareUpdateExclusiveLock : ShareLock);
	SnnIndex *index = open_in_worker(job);

	shm_mq_set_sender(queue, MyProc);

	Sender sender = {shm_mq_attach(queue, segment, NULL), index->keys.count};
	SnnTableReader reader = {
		index,	table, BuildIndexInfo(index->relation), job->meta.length, .deliver = send_row,
		&sender};

	reader.info->ii_Concurrent = job->is_concurrent;
	for (uint64 first = job->first + (uint64) job->range * ParallelWorkerNumber; first < job->end;
		 first += (uint64) job->range * (job->workers + 1))
	{
		reader.heap_tuples = 0;
		snn_reader_read(&reader, (BlockNumber) first, Min(job->range, job->end - first));

		RangeEnd end = {.heap_tuples = reader.heap_tuples, reader.info->ii_BrokenHotChain};

		check_sent(shm_mq_send(sender.queue, sizeof(end), &end, false, true));
	}
	index_close(index->relation, NoLock);
	table_close(table, NoLock);
}

/* A worker that has failed sends its error first, which the wait for a message raises. */
static void
receive_range(SnnTableReader *reader, shm_mq_handle *queue)
{
	size_t before_value = sizeof(RowHeader) + sizeof(int64) * reader->index->keys.count;

	for (;;)
	{
		Size size;
		void *message;
		shm_mq_result result = shm_mq_receive(queue, &size, &message, false);

		CHECK_FOR_INTERRUPTS();
		check_sent(result);

		const RowHeader *header = message;
		const RangeEnd *end = message;

		if (header->kind == 0)
		{
			reader->heap_tuples += end->heap_tuples;
			reader->info->ii_BrokenHotChain |= end->has_broken_hot_chain;
			return;
		}
		reader->deliver(reader->context, &(SnnReadRow){header->kind,
													   header->tid,
													   (const int64 *) (header + 1),
													   {(const char *) message + before_value,
														size - before_value}});
	}
}

static ParallelContext *
launch_workers(const SnnTableReader *reader, const Job *job, shm_mq_handle **handles)
{
	const SnnSpace *space = &reader->index->space;
	ParallelContext *context =
		CreateParallelContext("$libdir/sketchnn", "snn_reader_worker_main", job->workers);

	shm_toc_estimate_chunk(&context->estimator, sizeof(Job) + space->shift_size);
	shm_toc_estimate_chunk(&context->estimator, job->queue_size * job->workers);
	shm_toc_estimate_keys(&context->estimator, 2);
	InitializeParallelDSM(context);

	Job *shared = shm_toc_allocate(context->toc, sizeof(Job) + space->shift_size);
	char *queues = shm_toc_allocate(context->toc, job->queue_size * job->workers);

	*shared = *job;
	if (space->shift_size)
		memcpy(shared->shift, space->shift, space->shift_size);
	shm_toc_insert(context->toc, KEY_JOB, shared);
	shm_toc_insert(context->toc, KEY_QUEUES, queues);
	for (int i = 0; i < context->nworkers; i++)
		shm_mq_set_receiver(shm_mq_create(queue_of(job, queues, i), job->queue_size), MyProc);
	LaunchParallelWorkers(context);
	for (int i = 0; i < context->nworkers_launched; i++)
		handles[i] =
			shm_mq_attach(queue_of(job, queues, i), context->seg, context->worker[i].bgwhandle);
	return context;
}

static void
read_in_turns(SnnTableReader *reader, const Job *job)
{
	shm_mq_handle **handles = palloc0(sizeof(shm_mq_handle *) * (job->workers + 1));

	EnterParallelMode();

	ParallelContext *context = launch_workers(reader, job, handles);
	int turn = 0;

	for (BlockNumber first = job->first, count; first < job->end; first += count)
	{
		count = Min(job->range, job->end - first);
		if (handles[turn])
			receive_range(reader, handles[turn]);
		else
			snn_reader_read(reader, first, count);
		turn = (turn + 1) % (job->workers + 1);
		pgstat_progress_update_param(PROGRESS_SCAN_BLOCKS_DONE, first + count);
	}
	WaitForParallelWorkersToFinish(context);
	DestroyParallelContext(context);
	ExitParallelMode();
}

static bool
is_safe_for_workers(const SnnTableReader *reader)
{
	PlannerGlobal global = {.maxParallelHazard = PROPARALLEL_UNSAFE};
	PlannerInfo root = {.glob = &global};
	const SnnKeys *keys = &reader->index->keys;

	for (const SnnKey *key = keys->each; keys->count > 0 && key < keys->each + keys->count; key++)
		if (key->hash && func_parallel(key->hash->fn_oid) != PROPARALLEL_SAFE)
			return false;
	return is_parallel_safe(&root, (Node *) reader->info->ii_Expressions) &&
		   is_parallel_safe(&root, (Node *) reader->info->ii_Predicate);
}

/* The server's own rule looks at the heap alone, which is small where the values are in TOAST. */
static int
workers_for(const SnnTableReader *reader)
{
	Relation table = reader->table;
	int asked = RelationGetParallelWorkers(table, -1);

	if (!IsUnderPostmaster || !ActiveSnapshotSet() || !snn_table_is_heap(table) ||
		RelationUsesLocalBuffers(table) || !is_safe_for_workers(reader))
		return 0;
	if (asked >= 0)
		return Min(asked, max_parallel_maintenance_workers);

	uint64 blocks = RelationGetNumberOfBlocks(table);

	if (OidIsValid(table->rd_rel->reltoastrelid))
	{
		Relation toast = table_open(table->rd_rel->reltoastrelid, AccessShareLock);

		blocks += RelationGetNumberOfBlocks(toast);
		table_close(toast, AccessShareLock);
	}
	return (int) Min(blocks / Max(min_parallel_table_scan_size, 1),
					 (uint64) max_parallel_maintenance_workers);
}

/* Reads until the index has its shift, and one range more.  Returns the bytes that this gave. */
static uint64
read_first_ranges(SnnTableReader *reader, Job *job)
{
	uint64 before = 0;

	for (bool had_values = false; job->first < job->end && !(had_values && reader->bytes > before);)
	{
		BlockNumber count = Min(FIRST_RANGE, job->end - job->first);

		had_values = snn_index_has_values(reader->index);
		before = reader->bytes;
		snn_reader_read(reader, job->first, count);
		job->first += count;
		pgstat_progress_update_param(PROGRESS_SCAN_BLOCKS_DONE, job->first);
	}
	return reader->bytes - before;
}

void
snn_read_table(SnnTableReader *reader, size_t memory)
{
	const SnnIndex *index = reader->index;
	Job job = {RelationGetRelid(reader->table), RelationGetRelid(index->relation),
			   reader->info->ii_Concurrent, .workers = workers_for(reader)};

	if (job.workers == 0)
	{
		snn_reader_read(reader, 0, InvalidBlockNumber);
		return;
	}

	/* A concurrent build finds the rows of any later pages when it validates. */
	job.end = RelationGetNumberOfBlocks(reader->table);
	pgstat_progress_update_param(PROGRESS_SCAN_BLOCKS_TOTAL, job.end);

	uint64 block_bytes = read_first_ranges(reader, &job) / FIRST_RANGE + 1;

	/* Other spaces may call a user's functions, and spend little of a build on the scan. */
	if (!index->space.native)
		job.workers = 0;
	job.queue_size =
		MAXALIGN_DOWN(Max(SMALLEST_QUEUE, Min(LARGEST_QUEUE, memory / (job.workers + 1))));
	job.range = (BlockNumber) Max(1, Min(LONGEST_RANGE, job.queue_size / 2 / block_bytes));
	job.meta = index->meta;
	job.spared_bits = index->spared_bits;
	job.may_skip_shift = index->space.may_skip_shift;
	if (job.first < job.end)
		read_in_turns(reader, &job);
}
