/* The type sketch: text and binary I/O, the length modifier and casts. */
#include "postgres.h"

#include "libpq/pqformat.h"
#include "mb/pg_wchar.h"
#include "utils/array.h"
#include "utils/varbit.h"

#include "index/columns/sketch_datum.h"

/* Unlike bit(n), not even an explicit cast pads or cuts: that would change distances silently. */
static void
check_modifier(int bits, int32 typmod)
{
	if (typmod >= 0 && bits != typmod)
		ereport(ERROR, (errcode(ERRCODE_STRING_DATA_LENGTH_MISMATCH),
						errmsg("sketch length %d does not match type sketch(%d)", bits, typmod)));
}

PG_FUNCTION_INFO_V1(sketch_in);
Datum
sketch_in(PG_FUNCTION_ARGS)
{
	const char *input = PG_GETARG_CSTRING(0);
	const char *digits = input + strspn(input, SNN_WHITE_SPACE);
	uint8 bytes[SNN_SKETCH_BYTES(SNN_MAX_SKETCH_BITS)];
	size_t bits = snn_sketch_parse(digits, SNN_MAX_SKETCH_BITS, bytes);
	const char *rest = digits + bits;

	if (rest[strspn(rest, SNN_WHITE_SPACE)] != '\0')
		ereport(ERROR, (errcode(ERRCODE_INVALID_TEXT_REPRESENTATION),
						errmsg("invalid input syntax for type sketch: \"%s\"", input),
						errdetail("\"%.*s\" is not a binary digit.",
								  pg_encoding_mblen(GetDatabaseEncoding(), rest), rest)));
	if (bits == 0)
		ereport(ERROR, (errcode(ERRCODE_INVALID_TEXT_REPRESENTATION),
						errmsg("invalid input syntax for type sketch: \"%s\"", input),
						errdetail("A sketch has at least 1 bit.")));
	snn_sketch_check_length((int64) bits);
	check_modifier((int) bits, PG_GETARG_INT32(2));
	return snn_sketch_datum((int) bits, bytes);
}

PG_FUNCTION_INFO_V1(sketch_out);
Datum
sketch_out(PG_FUNCTION_ARGS)
{
	SnnSketch sketch = PG_GETARG_SKETCH(0);
	char *output = palloc0(sketch.bits + 1);

	snn_sketch_print(sketch.bytes, sketch.bits, output);
	PG_RETURN_CSTRING(output);
}

PG_FUNCTION_INFO_V1(sketch_recv);
Datum
sketch_recv(PG_FUNCTION_ARGS)
{
	StringInfo message = (StringInfo) PG_GETARG_POINTER(0);

	snn_sketch_check_version(pq_getmsgint(message, 2));

	int bits = (int) pq_getmsgint(message, 2);

	if (bits < 1 || bits > SNN_MAX_SKETCH_BITS ||
		message->len - message->cursor != SNN_SKETCH_BYTES(bits))
		ereport(ERROR, (errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
						errmsg("invalid length in external sketch"),
						errdetail("The header gives %d bits, and %d bytes follow it.", bits,
								  message->len - message->cursor)));

	const uint8 *bytes = (const uint8 *) pq_getmsgbytes(message, SNN_SKETCH_BYTES(bits));

	if (bits % 8 && bytes[bits / 8] >> (bits % 8))
		ereport(ERROR, (errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
						errmsg("unused bits of external sketch are not zero")));
	check_modifier(bits, PG_GETARG_INT32(2));
	return snn_sketch_datum(bits, bytes);
}

PG_FUNCTION_INFO_V1(sketch_send);
Datum
sketch_send(PG_FUNCTION_ARGS)
{
	SnnSketch sketch = PG_GETARG_SKETCH(0);
	StringInfoData message;

	pq_begintypsend(&message);
	pq_sendint16(&message, SNN_SKETCH_VERSION);
	pq_sendint16(&message, sketch.bits);
	pq_sendbytes(&message, (const char *) sketch.bytes, SNN_SKETCH_BYTES(sketch.bits));
	PG_RETURN_BYTEA_P(pq_endtypsend(&message));
}

PG_FUNCTION_INFO_V1(sketch_typmod_in);
Datum
sketch_typmod_in(PG_FUNCTION_ARGS)
{
	int count;
	const int32 *modifiers = ArrayGetIntegerTypmods(PG_GETARG_ARRAYTYPE_P(0), &count);

	if (count != 1 || modifiers[0] < 1 || modifiers[0] > SNN_MAX_SKETCH_BITS)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("length for type sketch must be one number from 1 to %d",
							   SNN_MAX_SKETCH_BITS)));
	PG_RETURN_INT32(modifiers[0]);
}

PG_FUNCTION_INFO_V1(sketch_apply_typmod);
Datum
sketch_apply_typmod(PG_FUNCTION_ARGS)
{
	check_modifier(PG_GETARG_SKETCH(0).bits, PG_GETARG_INT32(1));
	return PG_GETARG_DATUM(0);
}

/* Turns our bit order into that of bit strings, which start at a byte's top bit, or back. */
static void
cached_bits(const uint8 *from, int bits, bool from_string, uint8 *to)
{
	memset(to, 0, SNN_SKETCH_BYTES(bits));
	for (int in_sketch = 0; in_sketch < bits; in_sketch++)
	{
		int in_string = (bits - 1 - in_sketch) ^ 7;
		int source = from_string ? in_string : in_sketch;
		int target = from_string ? in_sketch : in_string;

		to[target / 8] |= ((from[source / 8] >> (source % 8)) & 1) << (target % 8);
	}
}

static Datum
sketch_from_bit_string(const uint8 *string, int64 bits)
{
	uint8 bytes[SNN_SKETCH_BYTES(SNN_MAX_SKETCH_BITS)];

	snn_sketch_check_length(bits);
	cached_bits(string, (int) bits, true, bytes);
	return snn_sketch_datum((int) bits, bytes);
}

PG_FUNCTION_INFO_V1(sketch_from_varbit);
Datum
sketch_from_varbit(PG_FUNCTION_ARGS)
{
	VarBit *string = PG_GETARG_VARBIT_P(0);

	return sketch_from_bit_string(VARBITS(string), VARBITLEN(string));
}

PG_FUNCTION_INFO_V1(sketch_from_bytea);
Datum
sketch_from_bytea(PG_FUNCTION_ARGS)
{
	bytea *string = PG_GETARG_BYTEA_PP(0);

	return sketch_from_bit_string((const uint8 *) VARDATA_ANY(string),
								  (int64) VARSIZE_ANY_EXHDR(string) * 8);
}

PG_FUNCTION_INFO_V1(sketch_to_varbit);
Datum
sketch_to_varbit(PG_FUNCTION_ARGS)
{
	SnnSketch sketch = PG_GETARG_SKETCH(0);
	VarBit *string = palloc(VARBITTOTALLEN(sketch.bits));

	SET_VARSIZE(string, VARBITTOTALLEN(sketch.bits));
	VARBITLEN(string) = sketch.bits;
	cached_bits(sketch.bytes, sketch.bits, false, VARBITS(string));
	PG_RETURN_VARBIT_P(string);
}

PG_FUNCTION_INFO_V1(sketch_to_bigint);
Datum
sketch_to_bigint(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT64((int64) snn_sketch_word(PG_GETARG_SKETCH(0)));
}

/* A negative number stands for its two's complement, so it needs every bit of its type. */
static Datum
sketch_from_number(uint64 word, int type_bits, int32 typmod)
{
	int bits = typmod < 0 ? type_bits : typmod;

	if (bits < 1 || bits > 64)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("cannot cast a number to sketch(%d)", bits),
						errdetail("A sketch made from a number has 1 to 64 bits.")));
	if (bits < type_bits && word >> bits)
		ereport(ERROR,
				(errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
				 errmsg("%lld is out of range for type sketch(%d)", (long long) word, bits)));
	return snn_sketch_datum_from_word(bits, word);
}

PG_FUNCTION_INFO_V1(sketch_from_bigint);
Datum
sketch_from_bigint(PG_FUNCTION_ARGS)
{
	return sketch_from_number((uint64) PG_GETARG_INT64(0), 64, PG_GETARG_INT32(1));
}

PG_FUNCTION_INFO_V1(sketch_from_integer);
Datum
sketch_from_integer(PG_FUNCTION_ARGS)
{
	return sketch_from_number((uint64) (int64) PG_GETARG_INT32(0), 32, PG_GETARG_INT32(1));
}
