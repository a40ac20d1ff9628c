/* The threads pack a batch of rows, and the backend copies them to pages. */
#include "postgres.h"

#include "core/spaces/marks.h"
#include "index/build/rows.h"
#include "index/storage/item_write.h"

#define BATCH_ROWS 2048
#define BATCH_BYTES ((size_t) 512 << 10)
#define ROWS_A_PIECE 64
#define PREFETCH_AHEAD 4

typedef struct Batch
{
	const SnnIndex *index;
	const SnnRow *rows;
	SnnItemImage *images;
} Batch;

static void
make_images(void *context, size_t begin, size_t end, int thread)
{
	const Batch *batch = context;

	for (size_t i = begin; i < end; i++)
	{
		ItemPointerData tid = snn_id_to_tid(batch->rows[i].id);

		if (i + PREFETCH_AHEAD < end)
			snn_prefetch_value(batch->rows[i + PREFETCH_AHEAD].stored);
		batch->images[i] = snn_row_image(batch->index, &tid,
										 snn_unmarked(&batch->index->space, batch->rows[i].stored),
										 batch->images[i].bytes);
	}
}

/* Gives the first rows their memory, up to one that is too long for an image, and counts them. */
static size_t
share_memory(const Batch *batch, size_t most, char *memory)
{
	size_t count = 0;

	for (size_t used = 0, size; count < most; used += MAXALIGN(size))
	{
		size = snn_row_image_size(batch->rows[count].stored);
		if (size == 0 || used + size > BATCH_BYTES)
			break;
		batch->images[count++].bytes = memory + used;
	}
	return count;
}

static void
write_items(const SnnBuild *build, const SnnRow *rows, size_t count, SnnLocator *locators)
{
	SnnIndex *index = build->index;
	Batch batch = {index, .images = palloc(sizeof(SnnItemImage) * Min(count, BATCH_ROWS))};
	char *memory = palloc(BATCH_BYTES);

	for (size_t done = 0, taken; done < count; done += Max(taken, 1))
	{
		batch.rows = rows + done;
		taken = share_memory(&batch, Min(count - done, BATCH_ROWS), memory);
		snn_parallel_for(&build->host, taken, ROWS_A_PIECE, make_images, &batch);
		snn_images_add(index, batch.images, taken, locators + done);
		if (taken == 0)
			locators[done] = snn_item_add(
				index, &(SnnItem){{snn_id_to_tid(rows[done].id), SNN_ITEM_ROW},
								  .body = snn_unmarked(&index->space, rows[done].stored)});
	}
	pfree(memory);
	pfree(batch.images);
}

SnnLocator *
snn_build_write_rows(const SnnBuild *build, SnnRow *rows, size_t count)
{
	SnnLocator *locators = MemoryContextAllocHuge(CurrentMemoryContext, sizeof(SnnLocator) * count);

	if (!build->index->values_in_table)
		write_items(build, rows, count, locators);
	for (size_t i = 0; build->index->values_in_table && i < count; i++)
	{
		locators[i] = rows[i].item;
		rows[i].item = 0;
	}
	return locators;
}
