/* The type sketch: Hamming distance, XOR, order and hashing. */
#include "postgres.h"

#include "common/hashfn.h"

#include "core/kernels/hamming.h"
#include "index/base/settings.h"
#include "index/columns/sketch_datum.h"

PG_FUNCTION_INFO_V1(sketch_length);
Datum
sketch_length(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT32(PG_GETARG_SKETCH(0).bits);
}

PG_FUNCTION_INFO_V1(sketch_hamming_distance);
Datum
sketch_hamming_distance(PG_FUNCTION_ARGS)
{
	SnnSketch a = PG_GETARG_SKETCH(0);
	SnnSketch b = PG_GETARG_SKETCH(1);

	snn_sketch_check_same_length(a.bits, b.bits);
	PG_RETURN_FLOAT8(snn_hamming(snn_simd, a.bytes, b.bytes, SNN_SKETCH_BYTES(a.bits)));
}

PG_FUNCTION_INFO_V1(sketch_xor);
Datum
sketch_xor(PG_FUNCTION_ARGS)
{
	SnnSketch a = PG_GETARG_SKETCH(0);
	SnnSketch b = PG_GETARG_SKETCH(1);
	uint8 bytes[SNN_SKETCH_BYTES(SNN_MAX_SKETCH_BITS)];

	snn_sketch_check_same_length(a.bits, b.bits);
	for (int i = 0; i < SNN_SKETCH_BYTES(a.bits); i++)
		bytes[i] = a.bytes[i] ^ b.bytes[i];
	return snn_sketch_datum(a.bits, bytes);
}

/* Shorter sketches first, then as unsigned numbers. */
static int
compare_sketches(SnnSketch a, SnnSketch b)
{
	if (a.bits != b.bits)
		return a.bits < b.bits ? -1 : 1;
	for (int i = SNN_SKETCH_BYTES(a.bits) - 1; i >= 0; i--)
		if (a.bytes[i] != b.bytes[i])
			return a.bytes[i] < b.bytes[i] ? -1 : 1;
	return 0;
}

/* A B-tree's support function must not leak detoasted copies. */
static int
compare_arguments(FunctionCallInfo fcinfo)
{
	struct varlena *a = PG_GETARG_VARLENA_PP(0);
	struct varlena *b = PG_GETARG_VARLENA_PP(1);
	int order = compare_sketches(snn_sketch_from_datum(PointerGetDatum(a)),
								 snn_sketch_from_datum(PointerGetDatum(b)));

	PG_FREE_IF_COPY(a, 0);
	PG_FREE_IF_COPY(b, 1);
	return order;
}

PG_FUNCTION_INFO_V1(sketch_cmp);
Datum
sketch_cmp(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT32(compare_arguments(fcinfo));
}

#define COMPARISON(name, test)                                                                     \
	PG_FUNCTION_INFO_V1(name);                                                                     \
	Datum name(PG_FUNCTION_ARGS)                                                                   \
	{                                                                                              \
		int order = compare_arguments(fcinfo);                                                     \
                                                                                                   \
		PG_RETURN_BOOL(test);                                                                      \
	}

COMPARISON(sketch_eq, order == 0)
COMPARISON(sketch_ne, order != 0)
COMPARISON(sketch_lt, order < 0)
COMPARISON(sketch_le, order <= 0)
COMPARISON(sketch_gt, order > 0)
COMPARISON(sketch_ge, order >= 0)

static uint64
hash_argument(FunctionCallInfo fcinfo, uint64 seed)
{
	struct varlena *stored = PG_GETARG_VARLENA_PP(0);
	SnnSketch sketch = snn_sketch_from_datum(PointerGetDatum(stored));
	uint64 hash = hash_bytes_extended(sketch.bytes, SNN_SKETCH_BYTES(sketch.bits), seed);

	PG_FREE_IF_COPY(stored, 0);
	return hash ^ (uint64) sketch.bits;
}

PG_FUNCTION_INFO_V1(sketch_hash);
Datum
sketch_hash(PG_FUNCTION_ARGS)
{
	PG_RETURN_UINT32((uint32) hash_argument(fcinfo, 0));
}

PG_FUNCTION_INFO_V1(sketch_hash_extended);
Datum
sketch_hash_extended(PG_FUNCTION_ARGS)
{
	PG_RETURN_UINT64(hash_argument(fcinfo, (uint64) PG_GETARG_INT64(1)));
}
