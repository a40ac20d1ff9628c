/* Sixteen places of all stripes are done at once, by shifts that every processor has. */
#include "core/kernels/packed.h"

#include "core/base/half.h"
#include "core/base/vectorize.h"

#define STRIPES 8
#define SUM_BITS 21
#define SQUARE_BITS 28

typedef uint8_t Bytes __attribute__((vector_size(16), aligned(1), may_alias));

static inline int
stripe_length(int dimensions)
{
	return (dimensions + STRIPES - 1) / STRIPES;
}

/* Of pieces of some length, the last of which is moved back to end with the whole. */
static inline int
piece_start(int piece, int length, int whole)
{
	return (piece + 1) * length <= whole ? piece * length : whole - length;
}

size_t
snn_packed_size(const SnnQuantizer *quantizer)
{
	return sizeof(SnnPacked) +
		   (size_t) snn_code_bits(quantizer) * stripe_length(quantizer->dimensions);
}

SNN_INLINE void
pack_codes(int bits, const uint8_t *codes, int dimensions, uint8_t *stripes)
{
	int length = stripe_length(dimensions);

	for (int piece = 0; piece * (int) sizeof(Bytes) < length; piece++)
	{
		int at = piece_start(piece, sizeof(Bytes), length);
		Bytes bytes[STRIPES] = {0};

#pragma GCC unroll 8
		for (int k = 0; k < STRIPES; k++)
		{
			Bytes code = *(const Bytes *) (codes + piece_start(k, length, dimensions) + at);
			int shift = k * bits % 8;

			bytes[k * bits / 8] |= code << shift;
			if (shift + bits > 8)
				bytes[k * bits / 8 + 1] |= code >> (8 - shift);
		}
		for (int k = 0; k < bits; k++)
			*(Bytes *) (stripes + k * length + at) = bytes[k];
	}
}

SNN_INLINE void
unpack_codes(int bits, const uint8_t *restrict stripes, int dimensions, uint8_t *restrict codes)
{
	int length = stripe_length(dimensions);

	for (int piece = 0; piece * (int) sizeof(Bytes) < length; piece++)
	{
		int at = piece_start(piece, sizeof(Bytes), length);

#pragma GCC unroll 8
		for (int k = 0; k < STRIPES; k++)
		{
			const uint8_t *from = stripes + k * bits / 8 * length + at;
			int shift = k * bits % 8;
			Bytes code = *(const Bytes *) from >> shift;

			if (shift + bits > 8)
				code |= *(const Bytes *) (from + length) << (8 - shift);
			*(Bytes *) (codes + piece_start(k, length, dimensions) + at) =
				code & (uint8_t) ((1 << bits) - 1);
		}
	}
}

/* Calls an inlined function so that its shifts are constants. */
#define WITH_CONSTANT_BITS(function, ...)                                                          \
	(bits == 7	 ? function(7, __VA_ARGS__)                                                        \
	 : bits == 6 ? function(6, __VA_ARGS__)                                                        \
	 : bits == 5 ? function(5, __VA_ARGS__)                                                        \
	 : bits == 4 ? function(4, __VA_ARGS__)                                                        \
				 : function(3, __VA_ARGS__))

SNN_INLINE void
unpack_any_loop(int bits, const uint8_t *stripes, int dimensions, uint8_t *codes)
{
	WITH_CONSTANT_BITS(unpack_codes, stripes, dimensions, codes);
}
SNN_VECTORIZE(unpack_any, (int bits, const uint8_t *stripes, int dimensions, uint8_t *codes),
			  (bits, stripes, dimensions, codes))

void
snn_pack(const SnnQuantizer *quantizer, const SnnQuantized *vector, SnnPacked *out)
{
	int bits = snn_code_bits(quantizer);
	uint32_t squares = 0;

	for (int j = 0; j < quantizer->dimensions; j++)
		squares += vector->codes[j] * vector->codes[j];
	out->low = vector->low;
	out->step = vector->step;
	out->totals = vector->sum | (uint64_t) squares << SUM_BITS |
				  (uint64_t) snn_half_at_least(vector->error) << (SUM_BITS + SQUARE_BITS);
	WITH_CONSTANT_BITS(pack_codes, vector->codes, quantizer->dimensions, out->stripes);
}

void
snn_unpack(const SnnQuantizer *quantizer, const SnnPacked *packed, SnnQuantized *out)
{
	uint32_t squares = (uint32_t) (packed->totals >> SUM_BITS) % (1U << SQUARE_BITS);

	out->low = packed->low;
	out->step = packed->step;
	out->sum = (uint32_t) packed->totals % (1U << SUM_BITS);
	out->error = snn_half_float((uint16_t) (packed->totals >> (SUM_BITS + SQUARE_BITS)));
	out->square = snn_quantized_square(quantizer, out, squares);
	unpack_any(quantizer->simd, snn_code_bits(quantizer), packed->stripes, quantizer->dimensions,
			   out->codes);
}
