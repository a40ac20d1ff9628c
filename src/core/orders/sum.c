/*
 * The score_1 and score_2 orders, exactly and lazily.  The sorted flip sets of bits i and up are
 * the merge of two copies of those of bits i + 1 and up, one of them with bit i added.  So each
 * bit is a stage that draws from the stage above, and queues a dearer copy of what it passes on.
 * A step seldom gets past the first few stages, which makes it several times cheaper than a
 * heap's.  Equal scores come in ascending order of flip set.
 */
#include <math.h>

#include "core/orders/order.h"

#define FIRST_CAPACITY 8

typedef struct Candidate
{
	double score;
	uint32_t flips;
} Candidate;

/* What an exhausted stage yields; it comes after every candidate. */
#define END_FLIPS UINT32_MAX
#define END ((Candidate){INFINITY, END_FLIPS})

typedef struct Stage
{
	double term;
	Candidate drawn;  /* the next from the stage above */
	Candidate *queue; /* a ring, whose capacity is a power of two */
	uint32_t mask;
	uint32_t front;
	uint32_t back;
} Stage;

typedef struct SumOrder
{
	SnnEnumerator base;
	Stage stages[SNN_MAX_NARROW_BITS];
	Candidate first_queues[SNN_MAX_NARROW_BITS][FIRST_CAPACITY];
} SumOrder;

static inline bool
precedes(const Candidate *a, const Candidate *b)
{
	return (a->score < b->score) | ((a->score == b->score) & (a->flips < b->flips));
}

static void
release_queue(const SnnHost *host, Stage *stage)
{
	if (stage->mask >= FIRST_CAPACITY)
		host->release(stage->queue);
}

static void
grow_queue(const SnnHost *host, Stage *stage)
{
	uint32_t mask = 2 * stage->mask + 1;
	Candidate *queue = host->alloc(((size_t) mask + 1) * sizeof(Candidate));

	for (uint32_t place = stage->front; place != stage->back; place++)
		queue[place & mask] = stage->queue[place & stage->mask];
	release_queue(host, stage);
	stage->queue = queue;
	stage->mask = mask;
}

/*
 * Sets every stage as it is once the empty flip set has passed through: each has drawn the single
 * bit that the stage above had queued, so only the first still queues its own.
 */
static void
sum_start(SnnEnumerator *enumerator, const SnnOrder *request)
{
	SumOrder *order = (SumOrder *) enumerator;
	Candidate above = END;

	for (int bit = enumerator->width - 1; bit >= 0; bit--)
	{
		double term = snn_score_add(request->priority, 0, enumerator->bounds[bit]);

		order->stages[bit] = (Stage){.term = term,
									 .drawn = above,
									 .queue = order->first_queues[bit],
									 .mask = FIRST_CAPACITY - 1,
									 .back = bit == 0};
		above = (Candidate){term, 1U << bit};
	}
	order->first_queues[0][0] = above;
}

static uint32_t
sum_next(SnnEnumerator *enumerator)
{
	SumOrder *order = (SumOrder *) enumerator;
	Candidate result = END;
	Candidate *wanted = &result;

	if (enumerator->rank == 0)
		return 0;
	for (int bit = 0;; bit++)
	{
		Stage *stage = &order->stages[bit];
		const Candidate *queued = &stage->queue[stage->front & stage->mask];

		if (stage->front != stage->back && precedes(queued, &stage->drawn))
		{
			*wanted = *queued;
			stage->front++;
			return result.flips;
		}
		*wanted = stage->drawn;
		if (stage->drawn.flips == END_FLIPS)
			return result.flips;
		if (stage->back - stage->front > stage->mask)
			grow_queue(&enumerator->host, stage);
		stage->queue[stage->back++ & stage->mask] =
			(Candidate){stage->drawn.score + stage->term, stage->drawn.flips | 1U << bit};
		wanted = &stage->drawn;
	}
}

static void
sum_finish(SnnEnumerator *enumerator)
{
	for (int bit = 0; bit < enumerator->width; bit++)
		release_queue(&enumerator->host, &((SumOrder *) enumerator)->stages[bit]);
}

const SnnOrderMethods snn_order_by_sum = {
	.size = sizeof(SumOrder), .start = sum_start, .next = sum_next, .finish = sum_finish};
