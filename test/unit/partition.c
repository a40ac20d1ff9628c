/* Splits and the tree of them, on data that is hard to divide. */
#include "core/buckets/partition.h"
#include "vectors.h"

#define ROWS 1500
#define CAPACITY 50

typedef enum Data
{
	DATA_SCATTERED,
	DATA_IDENTICAL,
	DATA_MOSTLY_IDENTICAL,
	DATA_FEW_VALUES,
	DATA_EQUIDISTANT,
	DATA_OUTLIERS,
	DATA_ALL_SCALES,
	DATA_SETS
} Data;

static SnnValue
make_value(SnnRandom *random, Data data, int dimensions, const SnnValue *earlier, int i)
{
	if ((data == DATA_IDENTICAL && i > 0) || (data == DATA_MOSTLY_IDENTICAL && i % 20 > 0))
		return earlier[0];
	if (data == DATA_FEW_VALUES && i >= 5)
		return earlier[i % 5];
	if (data == DATA_EQUIDISTANT)
	{
		float *one_hot = arena_alloc(sizeof(float) * dimensions);

		one_hot[i % dimensions] = 1;
		return (SnnValue){one_hot, sizeof(float) * dimensions};
	}
	if (data == DATA_OUTLIERS && i % 100 == 1)
		return random_vector(random, KIND_HUGE, dimensions);
	return random_vector(random, data == DATA_ALL_SCALES ? KIND_ALL_SCALES : KIND_NORMAL,
						 dimensions);
}

/* The leaves tile the rows, each row is found in its own, and what a region claims is true. */
static void
check_leaves(const SnnSpace *space, const SnnPartition *partition, const SnnRow *rows)
{
	bool seen[ROWS] = {0};
	size_t total = 0;

	for (size_t index = 0; index < partition->count; index++)
	{
		const SnnPart *part = &partition->parts[index];

		if (part->children)
			continue;
		CHECK(part->end - part->begin <= CAPACITY);
		for (const SnnRow *row = rows + part->begin; row < rows + part->end; row++, total++)
		{
			CHECK(!seen[row->id]);
			seen[row->id] = true;
			CHECK(snn_partition_find(space, partition, row) == index);
			CHECK(!part->region.one_sketch || row->sketch == rows[part->begin].sketch);
			CHECK(!part->region.one_value ||
				  snn_value_equal(row->stored, rows[part->begin].stored));
		}
	}
	CHECK(total == ROWS);
	CHECK(partition->count / 2 < 3 * ROWS / CAPACITY);
}

/* The bound that an exact search prunes with: a plane's margin never exceeds a distance. */
static void
check_slopes(const SnnSpace *space, const SnnPartition *partition, const SnnRow *rows)
{
	for (const SnnPart *part = partition->parts; part < partition->parts + partition->count; part++)
		for (size_t i = part->begin + 1;
			 part->children && part->split.kind == SNN_SPLIT_PLANE && i < part->end; i += 7)
		{
			const SnnRow *a = &rows[part->begin];
			double cost = snn_space_cost(space, a->stored, rows[i].stored);
			double change = snn_split_position(space, &part->split, a) -
							snn_split_position(space, &part->split, &rows[i]);

			CHECK(fabs(change) * part->split.slope <=
				  (space->ops->mean ? sqrt(fabs(cost)) : cost) * (1 + 1e-6) + 1e-6);
		}
}

static void
check_partition(SnnMetricKind kind, Data data, int dimensions, bool sketches, bool planes)
{
	SnnRandom random = {data};
	SnnMetric metric = snn_vector_metric(SNN_METRIC_L2, snn_simd_best(SNN_SIMD_AUTO));
	SnnPartitionRequest request = {{.one_sketch = !sketches}, planes, CAPACITY, 45, 1};
	SnnValue values[ROWS];

	for (int i = 0; i < ROWS; i++)
		values[i] = make_value(&random, data, dimensions, values, i);
	metric.kind = kind;

	Trained trained = train_space(metric, dimensions, values, ROWS, 20);

	for (int i = 0; sketches && i < ROWS; i++)
		for (int bit = 0; bit < 3; bit++)
			trained.rows[i].sketch |= (((const float *) values[i].data)[bit] > 0.5) << 9 * bit;

	size_t size = sizeof(SnnRow) * ROWS;
	SnnRow *again = memcpy(arena_alloc(size), trained.rows, size);
	SnnHost one = arena_host(1);
	SnnHost three = arena_host(3);
	SnnPartition partition = snn_partition(&one, &trained.space, trained.rows, ROWS, &request);

	check_leaves(&trained.space, &partition, trained.rows);
	if (data < DATA_OUTLIERS)
		check_slopes(&trained.space, &partition, trained.rows);
	CHECK(snn_partition(&three, &trained.space, again, ROWS, &request).count == partition.count);
	for (int i = 0; i < ROWS; i++)
		CHECK(again[i].id == trained.rows[i].id);
	arena_reset();
}

static void
planes_divide_any_rows(void)
{
	for (Data data = 0; data < DATA_SETS; data++)
	{
		check_partition(SNN_METRIC_L2, data, 3, false, true);
		check_partition(SNN_METRIC_L2, data, 40, false, true);
		check_partition(SNN_METRIC_CUSTOM, data, 8, false, true);
	}
}

static void
sketches_divide_any_rows(void)
{
	for (Data data = 0; data < DATA_SETS; data++)
		for (int planes = 0; planes < 2; planes++)
			check_partition(SNN_METRIC_L2, data, 4, true, planes);
}

static void
threshold_keeps_ties_together_and_sides_even(void)
{
	CHECK(snn_split_threshold((double[]){3, -1, 1, -3}, 4, 0) == 0);
	CHECK(snn_split_threshold((double[]){5, 4, 3, 2, 1}, 5, 0) == 1.5);
	CHECK(snn_split_threshold((double[]){4, 3, 2, 1}, 4, 2) == 2.5);
	CHECK(snn_split_threshold((double[]){2, 2, 1, 2}, 4, 2) == 1.5);
	CHECK(snn_split_threshold((double[]){1, 1, 2, 1}, 4, 2) == 1.5);
	CHECK(snn_split_threshold((double[]){7, 7, 7}, 3, 2) == 7);
	CHECK(snn_split_threshold((double[]){NAN, 2}, 2, 0) == 1);
}

int
main(void)
{
	RUN(threshold_keeps_ties_together_and_sides_even);
	RUN(planes_divide_any_rows);
	RUN(sketches_divide_any_rows);
	return done_testing();
}
