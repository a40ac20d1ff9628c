/* Makes and reads values of the type sketch. */
#include "postgres.h"

#include "index/base/compat.h"
#include "index/columns/sketch_datum.h"

void
snn_sketch_check_length(int64 bits)
{
	if (bits < 1)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("sketch must have at least 1 bit")));
	if (bits > SNN_MAX_SKETCH_BITS)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("sketch cannot have more than %d bits", SNN_MAX_SKETCH_BITS),
						errdetail("This one has %lld.", (long long) bits)));
}

void
snn_sketch_check_same_length(int a_bits, int b_bits)
{
	if (a_bits != b_bits)
		ereport(ERROR, (errcode(ERRCODE_STRING_DATA_LENGTH_MISMATCH),
						errmsg("different sketch lengths %d and %d", a_bits, b_bits)));
}

void
snn_sketch_check_version(uint32 version)
{
	if (version != SNN_SKETCH_VERSION)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("unsupported sketch format version %u", version),
						errdetail("This library reads version %d.", SNN_SKETCH_VERSION)));
}

Datum
snn_sketch_datum(int bits, const uint8 *bytes)
{
	snn_sketch_check_length(bits);

	uint32 count = bits;
	Size size = VARHDRSZ + sizeof(count) + SNN_SKETCH_BYTES(count);
	uint8 *datum = palloc(size);

	SET_VARSIZE(datum, size);
	memcpy(datum + VARHDRSZ, &count, sizeof(count));
	memcpy(datum + VARHDRSZ + sizeof(count), bytes, SNN_SKETCH_BYTES(count));
	if (bits % 8)
		datum[size - 1] &= (1 << (bits % 8)) - 1;
	return PointerGetDatum(datum);
}

Datum
snn_sketch_datum_from_word(int bits, uint64 word)
{
	uint8 bytes[sizeof(word)];

	Assert(bits <= 64);
	for (size_t i = 0; i < sizeof(word); i++)
		bytes[i] = (uint8) (word >> (8 * i));
	return snn_sketch_datum(bits, bytes);
}

SnnValue
snn_sketch_payload(Datum datum)
{
	struct varlena *stored = PG_DETOAST_DATUM_PACKED(datum);
	uint32 count;

	memcpy(&count, VARDATA_ANY(stored), sizeof(count));
	snn_sketch_check_version(count >> 16);
	return (SnnValue){VARDATA_ANY(stored), VARSIZE_ANY_EXHDR(stored)};
}

SnnSketch
snn_sketch_from_datum(Datum datum)
{
	const uint8 *payload = snn_sketch_payload(datum).data;
	uint32 count;

	memcpy(&count, payload, sizeof(count));
	return (SnnSketch){(int) count, payload + sizeof(count)};
}

uint64
snn_sketch_word(SnnSketch sketch)
{
	uint64 word = 0;

	if (sketch.bits > 64)
		ereport(ERROR, (errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
						errmsg("sketch of %d bits does not fit in 64 bits", sketch.bits)));
	for (int i = 0; i < SNN_SKETCH_BYTES(sketch.bits); i++)
		word |= (uint64) sketch.bytes[i] << (8 * i);
	return word;
}
