/* The type sketchset: reading a datum, and text and binary I/O. */
#include "postgres.h"

#include "libpq/pqformat.h"
#include "miscadmin.h"

#include "api/types/sketchset.h"
#include "index/base/compat.h"

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

static void
report_problem(int sqlstate, const char *problem)
{
	if (problem)
		ereport(ERROR, (errcode(sqlstate), errmsg("invalid sketchset"), errdetail("%s", problem)));
}

static SnnSetReader
open_image(const char *image, size_t size, int sqlstate)
{
	SnnSetReader reader;

	if (size >= SNN_SET_HEADER_BYTES && image[0] != SNN_SET_VERSION)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("unsupported sketchset format version %d", (uint8) image[0]),
						errdetail("This library reads version %d.", SNN_SET_VERSION)));
	report_problem(sqlstate, snn_set_open((const uint8_t *) image, size, &reader));
	return reader;
}

SnnSetReader
snn_sketchset_reader(Datum datum)
{
	const bytea *stored = DatumGetByteaPP(datum);

	return open_image(VARDATA_ANY(stored), VARSIZE_ANY_EXHDR(stored), ERRCODE_DATA_CORRUPTED);
}

void
snn_sketchset_check(const SnnSetReader *reader)
{
	report_problem(ERRCODE_DATA_CORRUPTED, reader->problem);
}

bool
snn_sketchset_next(SnnSetReader *reader, uint64_t *member)
{
	CHECK_FOR_INTERRUPTS();
	if (snn_set_next(reader, member))
		return true;
	snn_sketchset_check(reader);
	return false;
}

static const char *
skip_space(const char *next)
{
	return next + strspn(next, SNN_WHITE_SPACE);
}

/* The input can be very long, so the message gives a place and does not quote it. */
static void
report_syntax(const char *input, const char *next, const char *expected)
{
	ereport(ERROR, (errcode(ERRCODE_INVALID_TEXT_REPRESENTATION),
					errmsg("invalid input syntax for type sketchset"),
					errdetail("Expected %s at character %d.", expected, (int) (next - input) + 1)));
}

static const char *
expect_character(const char *input, const char *next, char wanted, const char *expected)
{
	if (*next != wanted)
		report_syntax(input, next, expected);
	return skip_space(next + 1);
}

PG_FUNCTION_INFO_V1(sketch_set_in);
Datum
sketch_set_in(PG_FUNCTION_ARGS)
{
	const char *input = PG_GETARG_CSTRING(0);
	const char *next = skip_space(input);
	size_t name_length = strspn(next, LETTERS);
	SnnSetBuilder builder = {.context = CurrentMemoryContext};
	SnnCoding coding = SNN_CODING_SMALLEST;

	if (name_length > 0 && next[name_length] == ':')
	{
		coding = snn_coding_from_name(next, name_length);
		next = skip_space(next + name_length + 1);
	}
	next = expect_character(input, next, '{', "\"{\"");
	while (*next != '}')
	{
		uint8 bytes[SNN_SKETCH_BYTES(SNN_SET_MAX_WIDTH)];

		CHECK_FOR_INTERRUPTS();
		if (builder.members.count > 0)
			next = expect_character(input, next, ',', "\",\" or \"}\"");

		size_t bits = snn_sketch_parse(next, SNN_SET_MAX_WIDTH, bytes);

		if (bits == 0)
			report_syntax(input, next, "a sketch");
		snn_set_builder_add(&builder, (SnnSketch){(int) bits, bytes});
		next = skip_space(next + bits);
	}
	next = skip_space(next + 1);
	if (*next != '\0')
		report_syntax(input, next, "the end");
	return snn_set_builder_finish(&builder, coding);
}

/* Names the coding only where input would choose another. */
PG_FUNCTION_INFO_V1(sketch_set_out);
Datum
sketch_set_out(PG_FUNCTION_ARGS)
{
	SnnSetReader reader = snn_sketchset_reader(PG_GETARG_DATUM(0));
	SnnMembers members = {reader.set.width, 0, palloc(reader.set.count * sizeof(uint64_t))};
	StringInfoData output;

	for (uint64_t member; snn_sketchset_next(&reader, &member);)
		members.sketches[members.count++] = member;
	initStringInfo(&output);
	if (reader.set.coding != snn_set_smallest_coding(members))
		appendStringInfo(&output, "%s:", snn_coding_names[reader.set.coding]);
	appendStringInfoChar(&output, '{');
	for (size_t i = 0; i < members.count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (i > 0)
			appendStringInfoChar(&output, ',');
		for (int bit = members.width - 1; bit >= 0; bit--)
			appendStringInfoCharMacro(&output, members.sketches[i] >> bit & 1 ? '1' : '0');
	}
	appendStringInfoChar(&output, '}');
	pfree(members.sketches);
	PG_RETURN_CSTRING(output.data);
}

PG_FUNCTION_INFO_V1(sketch_set_recv);
Datum
sketch_set_recv(PG_FUNCTION_ARGS)
{
	StringInfo message = (StringInfo) PG_GETARG_POINTER(0);
	int size = message->len - message->cursor;
	bytea *datum = palloc(VARHDRSZ + size);

	SET_VARSIZE(datum, VARHDRSZ + size);
	pq_copymsgbytes(message, VARDATA(datum), size);

	SnnSetReader reader = open_image(VARDATA(datum), size, ERRCODE_INVALID_BINARY_REPRESENTATION);

	for (uint64_t member; snn_set_next(&reader, &member);)
		CHECK_FOR_INTERRUPTS();
	report_problem(ERRCODE_INVALID_BINARY_REPRESENTATION, reader.problem);
	PG_RETURN_BYTEA_P(datum);
}

PG_FUNCTION_INFO_V1(sketch_set_send);
Datum
sketch_set_send(PG_FUNCTION_ARGS)
{
	PG_RETURN_BYTEA_P(PG_GETARG_BYTEA_P_COPY(0));
}
