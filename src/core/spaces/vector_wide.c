/*
 * The wide sketch of a vector, after RaBitQ (Gao and Long, 2024).
 *
 * With c the bucket's centroid, r = x - c and s the signs of the rotated r, the product of r with
 * any u is about f * <u, s>, where f = |r|^2 / <r, s>.  So for a query q and an origin o,
 *
 *     |q - x|^2  ~  |q - c|^2  +  (|r|^2 + 2f <c - o, s>)  -  2f <q - o, s>.
 *
 * The middle term and -2f are stored with s, and one set of tables for q - o serves all buckets
 * that share o.
 */
#include <math.h>
#include <string.h>

#include "core/base/select.h"
#include "core/base/vectorize.h"
#include "core/kernels/rotation.h"
#include "core/spaces/vector_form.h"

#define ORIGIN_SAMPLE 63

/*
 * The tables round to about a sixtieth of the query's distance from the origin.  Up to so many
 * spreads that is less than the error of the signs, or than so many errors of a stored centroid.
 */
#define MOST_SPREADS 16
#define MOST_ERRORS 1000

typedef struct StoredEncoder
{
	uint64_t seed;
	double scale; /* brings typical distances near 1, so that floats hold their squares */
	double reach;
	float origin[];
} StoredEncoder;

typedef struct Encoder
{
	const StoredEncoder *stored;
	SnnRotation rotation;
	float start[]; /* -scale * origin, padded */
} Encoder;

typedef struct Products
{
	float square;	   /* |r|^2 */
	float own;		   /* <r, s> */
	float of_centroid; /* <c - o, s> */
} Products;

static size_t
stored_encoder_size(const SnnSpace *space)
{
	return sizeof(StoredEncoder) + sizeof(float) * space->length;
}

/* Medians, so that no outlier decides. */
SnnValue
snn_vector_train_encoder(const SnnSpace *space, const SnnHost *host, const SnnValue *stored,
						 int count, uint64_t seed)
{
	StoredEncoder *encoder = host->alloc(stored_encoder_size(space));
	int few = count < ORIGIN_SAMPLE ? count : ORIGIN_SAMPLE;
	size_t size = sizeof(float) * few * space->length;
	float *vectors = memset(host->alloc(size), 0, size);
	double *squares = host->alloc(sizeof(double) * count);
	int distinct = 0;

	for (int i = 0; i < few; i++)
		snn_vector_accumulate(space, stored[i], 1, false, vectors + (size_t) i * space->length);
	snn_vector_median(host, vectors, few, space->length, encoder->origin);
	for (int i = 1; i < count; i++)
		if (!snn_value_equal(stored[i - 1], stored[i]))
			squares[distinct++] = snn_space_cost(space, stored[i - 1], stored[i]);

	double typical = distinct ? snn_select(squares, distinct, distinct / 2) : 0;

	for (int i = 0; i < count; i++)
		squares[i] = snn_vector_stored_square(space, stored[i]);
	encoder->seed = seed;
	encoder->scale = typical > 0 ? 1 / sqrt(typical) : 1;
	encoder->reach = sqrt(snn_select(squares, count, (size_t) count * 99 / 100));
	host->release(vectors);
	host->release(squares);
	return (SnnValue){encoder, stored_encoder_size(space)};
}

const void *
snn_vector_open_encoder(const SnnSpace *space, const SnnHost *host, SnnValue bytes)
{
	const StoredEncoder *stored = bytes.data;
	int padded = snn_vector_padded(space);

	if (bytes.size != stored_encoder_size(space))
		return NULL;

	Encoder *encoder = host->alloc(sizeof(Encoder) + sizeof(float) * padded);

	encoder->stored = stored;
	encoder->rotation = snn_rotation_create(host, padded, stored->seed);
	for (int j = 0; j < padded; j++)
		encoder->start[j] = j < space->length ? (float) (-stored->scale * stored->origin[j]) : 0;
	return encoder;
}

double
snn_vector_reach(const SnnSpace *space)
{
	return space->reach > 0 ? space->reach : ((const Encoder *) space->encoder)->stored->reach;
}

/* out = -scale * from, padded.  An unset value stands for the encoder's origin. */
static void
start_from(const SnnSpace *space, SnnValue from, float *out)
{
	const Encoder *encoder = space->encoder;
	size_t size = sizeof(float) * encoder->rotation.length;

	if (from.data)
		snn_vector_accumulate(space, from, -encoder->stored->scale,
							  snn_vector_skips_shift(space, from), memset(out, 0, size));
	else
		memcpy(out, encoder->start, size);
}

/* Makes that scale * (to - from). */
static void
go_on_to(const SnnSpace *space, SnnValue from, SnnValue to, float *out)
{
	snn_vector_accumulate(space, to, ((const Encoder *) space->encoder)->stored->scale,
						  from.data && snn_vector_skips_shift(space, from), out);
}

static void
rotate_from_origin(const SnnSpace *space, SnnValue stored, float *out)
{
	start_from(space, space->origin, out);
	go_on_to(space, space->origin, stored, out);
	snn_rotate(space->metric->simd, &((const Encoder *) space->encoder)->rotation, out);
}

bool
snn_vector_origin_suits(const SnnSpace *space, SnnValue centroid, double spread, void *scratch)
{
	SnnQuantizer quantizer = snn_vector_quantizer(space);

	start_from(space, space->origin, scratch);
	go_on_to(space, space->origin, centroid, scratch);

	double distance = sqrt(snn_vector_square(&quantizer, scratch)) /
					  ((const Encoder *) space->encoder)->stored->scale;

	return spread == 0 || !(distance > fmax(MOST_SPREADS * spread,
											MOST_ERRORS * snn_vector_error(space, centroid)));
}

SNN_INLINE void
take_signs_loop(const float *residual, const float *centroid, int length, int bytes, uint8_t *bits,
				Products *products)
{
	uint8_t flags[8 * SNN_MAX_WIDE_BYTES];
	float square = 0;
	float own = 0;
	float of_centroid = 0;

#pragma omp simd reduction(+ : square)
	for (int j = 0; j < length; j++)
		square += residual[j] * residual[j];
#pragma omp simd reduction(+ : own, of_centroid)
	for (int j = 0; j < 8 * bytes; j++)
	{
		float sign = residual[j] > 0 ? 1 : -1;

		own += sign * residual[j];
		of_centroid += sign * centroid[j];
	}
	for (int j = 0; j < 8 * bytes; j++)
		flags[j] = residual[j] > 0;
	for (int byte = 0; byte < bytes; byte++)
	{
		uint64_t eight;

		/* The product gathers the low bits of eight bytes in its top byte. */
		memcpy(&eight, flags + 8 * byte, 8);
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
		eight = __builtin_bswap64(eight);
#endif
		bits[byte] = eight * UINT64_C(0x0102040810204080) >> 56;
	}
	*products = (Products){square, own, of_centroid};
}
SNN_VECTORIZE(take_signs,
			  (const float *residual, const float *centroid, int length, int bytes, uint8_t *bits,
			   Products *products),
			  (residual, centroid, length, bytes, bits, products))

void
snn_vector_sketch(const SnnSpace *space, SnnValue centroid, const SnnValue *stored, int count,
				  SnnWideSketch *sketches, void *scratch)
{
	const Encoder *encoder = space->encoder;
	double scale = encoder->stored->scale;
	int length = encoder->rotation.length;
	float *rotated_centroid = scratch;
	float *start = rotated_centroid + length;
	float *residual = start + length;

	rotate_from_origin(space, centroid, rotated_centroid);
	start_from(space, centroid, start);
	for (int i = 0; i < count; i++)
	{
		Products products;

		go_on_to(space, centroid, stored[i], memcpy(residual, start, sizeof(float) * length));
		snn_rotate(space->metric->simd, &encoder->rotation, residual);
		take_signs(space->metric->simd, residual, rotated_centroid, length, space->wide.bytes,
				   sketches[i].bits, &products);

		double f = products.own > 0 ? products.square / products.own : 0;
		double offset = products.square + 2 * f * products.of_centroid;

		/* |q - x|^2 - |x|^2 orders rows as -<q, x> does. */
		if (space->metric->kind == SNN_METRIC_INNER_PRODUCT)
			offset -= scale * scale * snn_vector_stored_square(space, stored[i]);
		else if (space->spared_bits && space->costs_rank)
		{
			/* Rounding adds about this to the squared distance from anything. */
			double error = scale * snn_vector_error(space, stored[i]);

			offset -= error * error;
		}
		sketches[i].offset = (float) offset;
		sketches[i].factor = (float) (-2 * f);
	}
}

SNN_INLINE void
double_and_sum_loop(float *values, int count, float *total)
{
	float sum = 0;

#pragma omp simd reduction(+ : sum)
	for (int j = 0; j < count; j++)
	{
		sum += values[j];
		values[j] *= 2;
	}
	*total = sum;
}
SNN_VECTORIZE(double_and_sum, (float *values, int count, float *total), (values, count, total))

/* <u, s> is twice the sum over the set bits, less the sum of all. */
void
snn_vector_fill_scorer(const SnnSpace *space, SnnProbe *probe, void *scratch)
{
	const Encoder *encoder = space->encoder;
	float total;

	rotate_from_origin(space, probe->route, scratch);
	double_and_sum(space->metric->simd, scratch, 8 * space->wide.bytes, &total);
	snn_scorer_fill(space->metric->simd, &probe->scorer, scratch, -total);
	probe->base_scale = encoder->stored->scale * encoder->stored->scale;

	/* Signs keep 2 / pi of what their coordinates hold, and each table entry is rounded. */
	double covered = 8.0 * space->wide.bytes / encoder->rotation.length;

	probe->noise_by_base = covered * (1 - M_2_PI * covered);
	probe->factor_by_span =
		2 * encoder->stored->scale / (covered * sqrt(M_2_PI * encoder->rotation.length));
	probe->table_noise = (double) probe->scorer.step * probe->scorer.step * space->wide.bytes / 6;
}
