/* Finds an origin and a typical distance for L2.  Both bear on the speed of a join alone. */
#include "core/base/select.h"
#include "core/kernels/distance.h"
#include "core/pairs/input.h"

#define SAMPLE_ROWS 256

/* Rows at the typical distance then differ in 43% of their bits. */
#define STRIPE_BY_DISTANCE 1.6

/* Narrower stripes would be lost in the rounding of the largest rows. */
#define LEAST_STRIPE 1e-3

void
snn_pair_input_survey(SnnPairInput *input, SnnSimd simd, SnnPairFrame *frame)
{
	uint64_t rows = input->count < SAMPLE_ROWS ? input->count : SAMPLE_ROWS;
	SnnPairInput floats = *input;
	SnnPairReader reader = snn_pair_reader(&floats, rows, 0);
	float vectors[2][SNN_MAX_DIMENSIONS];
	double distances[SAMPLE_ROWS] = {0};
	int64_t id;

	floats.has_floats = true;
	memset(frame, 0, sizeof(*frame));
	for (uint64_t row = 0; snn_pair_reader_next(&reader, &id, vectors[row % 2]); row++)
	{
		for (int i = 0; i < input->width; i++)
			frame->origin[i] =
				(float) (frame->origin[i] +
						 ((double) vectors[row % 2][i] - frame->origin[i]) / (double) (row + 1));
		if (row > 0)
			distances[row] = snn_l2(simd, vectors[0], vectors[1], input->width);
	}
	frame->stripe = fmax(STRIPE_BY_DISTANCE * snn_select(distances, rows + (rows == 0), rows / 2),
						 LEAST_STRIPE * (input->largest > 0 ? input->largest : 1));
	input->frame = frame;
}
