/* The 8-bit codes of vectors, and panels of them. */
#include "core/pairs/code.h"

#include "core/base/vectorize.h"

#define STRIP_BYTES 131072

/* Shares of a length and of its square that cover the rounding of floats. */
#define LENGTH_MARGIN 1e-5
#define SQUARE_MARGIN 4e-6

/* Products of smaller numbers would underflow in the screen. */
#define LEAST_ERROR 1e-17

/* Scaled so, no vector can overflow in a sum of floats, and no direction can vanish. */
void
snn_row_point(const SnnPairTable *table, size_t row, double unit, float *restrict point)
{
	const SnnPairInput *input = table->join->input;
	const SnnPairRecord *record = snn_table_record(table, row);
	const float *floats = (const float *) record->vector;
	int width = input->width;

	if (input->metric == SNN_METRIC_L2)
	{
		const float *origin = input->frame->origin;

		if (input->has_floats)
			for (int i = 0; i < width; i++)
				point[i] = (float) (((double) floats[i] - origin[i]) * unit);
		else
			for (int i = 0; i < width; i++)
				point[i] = (float) (((double) record->vector[i] - origin[i]) * unit);
		return;
	}

	double scale = 1 / sqrt(record->squared_length);

	if (!input->has_floats)
		for (int i = 0; i < width; i++)
			point[i] = (float) record->vector[i] * (float) scale;
	else if (isnormal((float) scale))
		for (int i = 0; i < width; i++)
			point[i] = floats[i] * (float) scale;
	else
		for (int i = 0; i < width; i++)
			point[i] = (float) (floats[i] * scale);
}

SNN_INLINE void
encode_loop(const float *restrict point, int width, int max_step, SnnCode *restrict code)
{
	float largest = (float) LEAST_ERROR;
	int32_t sum = 0;
	int32_t squares = 0;
	double error = 0;

#pragma omp simd reduction(max : largest)
	for (int i = 0; i < width; i++)
		largest = fabsf(point[i]) > largest ? fabsf(point[i]) : largest;

	float steps_per_unit = (float) max_step / largest;
	float scale = largest / (float) max_step;

#pragma omp simd reduction(+ : sum, squares, error)
	for (int i = 0; i < width; i++)
	{
		int step = (int) (point[i] * steps_per_unit + 128.5F) - 128;
		double difference = point[i] - (double) scale * step;

		code->steps[i] = (int8_t) step;
		sum += step;
		squares += step * step;
		error += difference * difference;
	}

	double square = (double) scale * scale * squares;

	code->sum = sum;
	code->scale = scale;
	code->half_square = (float) (square / 2 * (1 - SQUARE_MARGIN));
	code->error = (float) (sqrt(error / 2) + LENGTH_MARGIN * sqrt(square) + LEAST_ERROR);
}
SNN_VECTORIZE(encode, (const float *point, int width, int max_step, SnnCode *code),
			  (point, width, max_step, code))

void
snn_code_point(const SnnPairTable *table, const float *point, SnnCode *code)
{
	encode(table->join->simd, point, table->join->input->width, table->kernels.max_step, code);
}

size_t
snn_panel_size(const SnnPairTable *table)
{
	if (table->join->input->metric == SNN_METRIC_HAMMING)
		return SNN_PANEL_COLUMNS * table->row_size[SNN_PART_SUMMARY];
	return sizeof(SnnPanel) + 4 * SNN_PANEL_COLUMNS * snn_code_quads(table);
}

uint32_t
snn_strip_width(const SnnPairTable *table)
{
	size_t panels = SNN_MAX_PANELS;

	while (panels > 1 && panels * snn_panel_size(table) > STRIP_BYTES)
		panels--;
	return panels * SNN_PANEL_COLUMNS;
}

size_t
snn_panels_memory(const SnnPairTable *table, size_t columns)
{
	return 64 + (columns + SNN_PANEL_COLUMNS - 1) / SNN_PANEL_COLUMNS * snn_panel_size(table);
}

void
snn_panels_put(const SnnPairTable *table, void *memory, size_t column, const SnnCode *code)
{
	SnnPanel *panel = snn_panel_of(table, memory, column);
	size_t c = column % SNN_PANEL_COLUMNS;
	uint32_t offsets = (uint32_t) table->kernels.step_offset * 0x01010101;
	int quads = snn_code_quads(table);

	panel->scale[c] = code->scale;
	panel->error[c] = code->error;
	panel->half_square[c] = code->half_square;
	for (int quad = 0; quad < quads; quad++)
	{
		uint32_t steps;

		/* Adds to each byte, with no carry into the next. */
		memcpy(&steps, code->steps + 4 * quad, 4);
		steps = ((steps & 0x7f7f7f7f) + (offsets & 0x7f7f7f7f)) ^ ((steps ^ offsets) & 0x80808080);
		memcpy(panel->steps + 4 * (quad * SNN_PANEL_COLUMNS + c), &steps, 4);
	}
}

SNN_INLINE void
write_costs_loop(const SnnPanel *panel, const SnnScreenRows *rows, const int32_t *dots,
				 size_t stride, float *restrict costs)
{
	for (int r = 0; r < SNN_SCREEN_ROWS; r++)
#pragma omp simd
		for (int c = 0; c < SNN_PANEL_COLUMNS; c++)
			costs[r * stride + c] =
				panel->half_square[c] -
				(float) dots[r * SNN_PANEL_COLUMNS + c] * panel->scale[c] * rows->code[r]->scale;
}
SNN_VECTORIZE(write_costs,
			  (const SnnPanel *panel, const SnnScreenRows *rows, const int32_t *dots, size_t stride,
			   float *costs),
			  (panel, rows, dots, stride, costs))

void
snn_code_costs(const SnnPairTable *table, const SnnPanel *panel, const SnnScreenRows *rows,
			   size_t stride, float *costs)
{
	int32_t dots[SNN_SCREEN_ROWS * SNN_PANEL_COLUMNS];

	table->kernels.multiply(panel, rows, dots);
	write_costs(table->join->simd, panel, rows, dots, stride, costs);
}
