/* Builds a sketchset, for the aggregate and for text input. */
#include "postgres.h"

#include "lib/qunique.h"
#include "miscadmin.h"

#include "api/types/sketchset.h"
#include "index/base/compat.h"

#define FIRST_CAPACITY 32

static inline int
compare_words(const void *a, const void *b)
{
	uint64_t x = *(const uint64_t *) a;
	uint64_t y = *(const uint64_t *) b;

	return (x > y) - (x < y);
}

#define ST_SORT sort_words
#define ST_ELEMENT_TYPE uint64_t
#define ST_COMPARE(a, b) compare_words(a, b)
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

typedef struct AggregateState
{
	SnnSetBuilder builder;
	SnnCoding coding;
} AggregateState;

static void
sort_and_drop_repeats(SnnMembers *members)
{
	if (members->count == 0)
		return;
	sort_words(members->sketches, members->count);
	members->count = qunique(members->sketches, members->count, sizeof(uint64_t), compare_words);
	if (members->count > snn_set_max_count(members->width))
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("sketchset cannot hold more than %zu sketches of %d bits",
							   snn_set_max_count(members->width), members->width)));
}

/* Dropping repeats first keeps memory in step with the distinct sketches, not with the rows. */
static void
make_room(SnnSetBuilder *builder)
{
	SnnMembers *members = &builder->members;

	sort_and_drop_repeats(members);
	if (members->count > builder->capacity / 2)
	{
		builder->capacity *= 2;
		members->sketches = repalloc_huge(members->sketches, builder->capacity * sizeof(uint64_t));
	}
}

void
snn_set_builder_add(SnnSetBuilder *builder, SnnSketch sketch)
{
	SnnMembers *members = &builder->members;

	if (sketch.bits > SNN_SET_MAX_WIDTH)
		ereport(ERROR,
				(errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				 errmsg("sketchset cannot hold sketches of more than %d bits", SNN_SET_MAX_WIDTH),
				 errdetail("This one has %d.", sketch.bits)));
	if (members->count == 0)
	{
		members->width = sketch.bits;
		builder->capacity = FIRST_CAPACITY;
		members->sketches = MemoryContextAlloc(builder->context, FIRST_CAPACITY * sizeof(uint64_t));
	}
	snn_sketch_check_same_length(members->width, sketch.bits);
	if (members->count == builder->capacity)
		make_room(builder);
	members->sketches[members->count++] = snn_sketch_word(sketch);
}

Datum
snn_set_builder_finish(SnnSetBuilder *builder, SnnCoding coding)
{
	sort_and_drop_repeats(&builder->members);
	if (coding == SNN_CODING_SMALLEST)
		coding = snn_set_smallest_coding(builder->members);

	Size size = VARHDRSZ + snn_set_image_size(builder->members, coding);
	bytea *datum = palloc0(size);

	SET_VARSIZE(datum, size);
	snn_set_encode(builder->members, coding, (uint8_t *) VARDATA(datum));
	return PointerGetDatum(datum);
}

SnnCoding
snn_coding_from_name(const char *name, size_t length)
{
	for (SnnCoding coding = SNN_CODING_GAMMA; coding <= SNN_CODING_SMALLEST; coding++)
		if (length == strlen(snn_coding_names[coding]) &&
			pg_strncasecmp(name, snn_coding_names[coding], length) == 0)
			return coding;
	ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
					errmsg("unknown sketchset coding \"%.*s\"", (int) length, name),
					errhint("The codings are gamma, delta, wah and smallest.")));
}

static SnnCoding
requested_coding(FunctionCallInfo fcinfo)
{
	if (PG_NARGS() < 3 || PG_ARGISNULL(2))
		return SNN_CODING_SMALLEST;

	const text *name = PG_GETARG_TEXT_PP(2);

	return snn_coding_from_name(VARDATA_ANY(name), VARSIZE_ANY_EXHDR(name));
}

PG_FUNCTION_INFO_V1(sketch_set_agg_step);
Datum
sketch_set_agg_step(PG_FUNCTION_ARGS)
{
	AggregateState *state = PG_ARGISNULL(0) ? NULL : (AggregateState *) PG_GETARG_POINTER(0);
	SnnCoding coding = requested_coding(fcinfo);
	MemoryContext context;

	if (!AggCheckCallContext(fcinfo, &context))
		elog(ERROR, "sketch_set_agg_step called in non-aggregate context");
	if (!state)
	{
		state = MemoryContextAlloc(context, sizeof(*state));
		*state = (AggregateState){{.context = context}, coding};
	}
	if (coding != state->coding)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("coding must be the same for all rows of a sketchset")));
	if (!PG_ARGISNULL(1))
		snn_set_builder_add(&state->builder, PG_GETARG_SKETCH(1));
	PG_RETURN_POINTER(state);
}

/* It reorders the state but keeps its meaning, so a window may go on adding to it. */
PG_FUNCTION_INFO_V1(sketch_set_agg_final);
Datum
sketch_set_agg_final(PG_FUNCTION_ARGS)
{
	AggregateState *state = (AggregateState *) PG_GETARG_POINTER(0);

	if (state->builder.members.count == 0)
		PG_RETURN_NULL();
	return snn_set_builder_finish(&state->builder, state->coding);
}
