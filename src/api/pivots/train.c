/* sketchnn_train: samples a column, trains a set and stores it. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "parser/parse_coerce.h"
#include "utils/memutils.h"

#include "api/arguments/nullable.h"
#include "api/pivots/source_column.h"
#include "core/base/random.h"
#include "core/pivots/train.h"
#include "index/base/server_host.h"
#include "index/pivots/space.h"
#include "index/pivots/store.h"

PG_FUNCTION_INFO_V1(sketchnn_train);

#define MEGABYTE ((size_t) 1 << 20)
#define DEFAULT_SAMPLE_ROWS 10000
#define DEFAULT_SAMPLE_BYTES (64 * MEGABYTE)
#define MAX_SAMPLE_ROWS 1000000
#define MAX_SAMPLE_BYTES (1024 * MEGABYTE)

enum
{
	ARG_NAME,
	ARG_SOURCE,
	ARG_COL,
	ARG_WIDTH,
	ARG_METHOD,
	ARG_OPCLASS,
	ARG_TRIALS,
	ARG_SAMPLE,
	ARG_SEED
};

/* A uniform sample of the rows seen so far, in random order. */
typedef struct Reservoir
{
	const SnnPivotSpace *space;
	MemoryContext memory;
	SnnRandom random;
	SnnValue *values;
	size_t count;
	size_t capacity;
	size_t bytes;
	bool may_shrink; /* the user did not ask for a size */
	uint64 seen;
	int dimensions;
} Reservoir;

static void
discard(Reservoir *reservoir, size_t place)
{
	reservoir->bytes -= reservoir->values[place].size;
	pfree((void *) reservoir->values[place].data);
}

static void
limit_memory(Reservoir *reservoir)
{
	while (reservoir->may_shrink && reservoir->bytes > DEFAULT_SAMPLE_BYTES && reservoir->count > 1)
	{
		discard(reservoir, --reservoir->count);
		reservoir->capacity = reservoir->count;
	}
	if (reservoir->bytes > MAX_SAMPLE_BYTES)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("a sample of %zu rows would take more than %zu MB",
							   reservoir->capacity, MAX_SAMPLE_BYTES / MEGABYTE),
						errhint("About %zu of these rows fit.", reservoir->count - 1)));
}

/* The inside-out shuffle, of which only the first places are kept. */
static void
offer_row(void *context, const Datum *columns)
{
	Reservoir *reservoir = context;
	size_t place = snn_random_below(&reservoir->random, ++reservoir->seen);

	if (place >= reservoir->capacity)
		return;

	SnnValue value = snn_pivot_space_value(reservoir->space, columns[0], reservoir->dimensions);

	value.data = memcpy(MemoryContextAlloc(reservoir->memory, value.size), value.data, value.size);
	if (reservoir->count < reservoir->capacity)
		reservoir->values[reservoir->count++] = reservoir->values[place];
	else
		discard(reservoir, place);
	reservoir->values[place] = value;
	reservoir->bytes += value.size;
	reservoir->dimensions = snn_column_length(reservoir->space->column, value);
	limit_memory(reservoir);
}

static SnnMethod
get_method(const char *name, const SnnPivotSpace *space)
{
	SnnMethod method = snn_method_default(&space->column->metric);

	if (name && !snn_method_parse(name, &method))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("unknown training method \"%s\"", name),
						errhint("The methods are " SNN_METHOD_NAMES ".")));
	if (!snn_method_applies(method, &space->column->metric))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("training method \"%s\" does not apply to type %s", name,
							   format_type_be(space->type)),
						errdetail("The method needs the coordinates of vectors."),
						errhint("Use rf01 or random.")));
	return method;
}

Datum
sketchnn_train(PG_FUNCTION_ARGS)
{
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "sketchnn training", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(memory);
	SnnTraining training = {
		.width = snn_optional_count(fcinfo, ARG_WIDTH, "width", SNN_MAX_SKETCH_BITS),
		.trials = snn_optional_count(fcinfo, ARG_TRIALS, "trials", SNN_MAX_TRIALS),
		.seed = PG_ARGISNULL(ARG_SEED) ? 0 : (uint64) PG_GETARG_INT64(ARG_SEED)};
	int sample = snn_optional_count(fcinfo, ARG_SAMPLE, "sample", MAX_SAMPLE_ROWS);
	Oid table = DatumGetObjectId(snn_required_argument(fcinfo, ARG_SOURCE, "source"));
	SnnSourceColumn source = snn_source_column(table, snn_required_text(fcinfo, ARG_COL, "col"));
	SnnPivotSpace space = snn_pivot_space_new(source.type, snn_optional_text(fcinfo, ARG_OPCLASS));

	/* Text is taken for a literal in an argument, but not in a column. */
	if (space.cast && TypeCategory(source.type) == TYPCATEGORY_STRING &&
		TypeCategory(space.type) != TYPCATEGORY_STRING)
		ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
						errmsg("the operator class does not accept type %s",
							   format_type_be(source.type))));
	training.method = get_method(snn_optional_text(fcinfo, ARG_METHOD), &space);

	SnnSetRow *stored = snn_catalog_begin(snn_required_text(fcinfo, ARG_NAME, "name"));
	Reservoir reservoir = {.space = &space,
						   .memory = memory,
						   .random = snn_random_stream(~training.seed, 0),
						   .capacity = sample ? sample : DEFAULT_SAMPLE_ROWS,
						   .may_shrink = sample == 0};

	reservoir.values = palloc0(reservoir.capacity * sizeof(SnnValue));
	snn_visit_rows(psprintf("SELECT %s FROM %s", source.column, source.table), NULL, offer_row,
				   &reservoir);
	if (reservoir.count == 0)
		ereport(ERROR,
				(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				 errmsg("cannot train pivots without rows"),
				 errdetail("Column %s of %s is empty or all null.", source.column, source.table)));
	if (training.width == 0)
		training.width = snn_default_width((double) reservoir.seen, false);

	SnnHost host = snn_maintenance_host();
	SnnPivotSet set =
		snn_train(&host, &space.column->metric, reservoir.values, reservoir.count, &training);

	snn_pivot_space_describe(&space, stored);
	stored->method = snn_method_name(training.method);
	snn_pivot_store_append(stored, space.column, &set);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(memory);
	PG_RETURN_INT32(set.width);
}
