/* Evaluates a plan's conditions into a bound and a predicate, rounding so as to keep more rows. */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "lib/qunique.h"
#include "nodes/nodeFuncs.h"
#include "utils/array.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "index/columns/custom.h"
#include "index/executor/conditions.h"

/* How far from an instant the offsets of a time zone are looked up. */
#define ZONE_REACH (2 * USECS_PER_DAY)

static NullableDatum
evaluate(ExprState *expression, ExprContext *context)
{
	NullableDatum result;

	result.value = ExecEvalExpr(expression, context, &result.isnull);
	return result;
}

static bool
is_the_query(const ScanKeyData *order, ExprState *expression, ExprContext *context)
{
	NullableDatum query = evaluate(expression, context);
	int16 length;
	bool by_value;

	get_typlenbyval(exprType((Node *) expression->expr), &length, &by_value);
	return !query.isnull && !(order->sk_flags & SK_ISNULL) &&
		   datum_image_eq(query.value, order->sk_argument, by_value, length);
}

double
snn_condition_bound(const SnnCondition *condition, double limit)
{
	if (!condition->is_exact)
		return snn_form_bound(&condition->form, limit);
	return condition->strategy == BTLessStrategyNumber && isfinite(limit)
			   ? nextafter(limit, -INFINITY)
			   : limit;
}

static void
add_bound(const SnnCondition *condition, NullableDatum operand, SnnScanOptions *options)
{
	double limit =
		operand.isnull ? 0 : snn_number_as_double(operand.value, condition->operand_type);
	double bound = operand.isnull ? -INFINITY : snn_condition_bound(condition, limit);

	options->nulls = SNN_PLACE_NOWHERE;
	if (!isfinite(bound) && !operand.isnull)
		return;

	/* NaN is greater than any number. */
	if (operand.isnull || condition->strategy <= BTEqualStrategyNumber)
		options->nans = SNN_PLACE_NOWHERE;
	options->bound = options->has_bound ? fmin(options->bound, bound) : bound;
	options->has_bound = true;
}

/* Local times and instants compare through the session's time zone, whose offset may change. */
static void
widen_by_zone(SnnCodeTest *test, int direction)
{
	int64 time = test->low;

	if (time < MIN_TIMESTAMP + 8 * ZONE_REACH || time > END_TIMESTAMP - 8 * ZONE_REACH)
	{
		test->low = SNN_LEAST_CODE;
		test->high = PG_INT64_MAX;
		return;
	}
	test->low = PG_INT64_MAX;
	test->high = SNN_LEAST_CODE;
	for (int64 near = time - ZONE_REACH; near <= time + ZONE_REACH; near += ZONE_REACH)
	{
		struct pg_tm fields;
		fsec_t fraction;
		int west = 0;

		timestamp2tm(near, &west, &fields, &fraction, NULL, NULL);
		test->low = Min(test->low, time + (int64) direction * west * USECS_PER_SEC);
		test->high = Max(test->high, time + (int64) direction * west * USECS_PER_SEC);
	}
}

static int
zone_direction(const SnnCondition *condition)
{
	return (condition->key_type == TIMESTAMPTZOID) - (condition->operand_type == TIMESTAMPTZOID);
}

static int64
code_of(const SnnCondition *condition, Datum value)
{
	FmgrInfo hash;

	if (!OidIsValid(condition->hash))
		return snn_ordered_code(condition->operand_type, value);
	fmgr_info(condition->hash, &hash);
	return snn_hashed_code(&hash, condition->collation, value);
}

static void
compare_with(const SnnCondition *condition, Datum operand, SnnCodeTest *test)
{
	StrategyNumber strategy = condition->strategy;

	test->low = test->high = code_of(condition, operand);
	if (zone_direction(condition))
		widen_by_zone(test, zone_direction(condition));

	/* Several values may have a code at either end. */
	if (strategy == BTLessStrategyNumber || strategy == BTGreaterStrategyNumber)
	{
		bool is_inside = test->low > SNN_LEAST_CODE && test->high < PG_INT64_MAX;

		test->low += is_inside;
		test->high -= is_inside;
	}
	if (strategy < BTEqualStrategyNumber)
		test->low = SNN_LEAST_CODE;
	if (strategy > BTEqualStrategyNumber)
		test->high = PG_INT64_MAX;
}

static int
compare_codes(const void *a, const void *b)
{
	return (*(const int64 *) a > *(const int64 *) b) - (*(const int64 *) a < *(const int64 *) b);
}

static void
list_codes(const SnnCondition *condition, ArrayType *array, SnnCodeTest *test)
{
	ArrayIterator elements = array_create_iterator(array, 0, NULL);
	int64 *codes = palloc(sizeof(int64) * ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)));
	NullableDatum element;
	size_t count = 0;

	while (array_iterate(elements, &element.value, &element.isnull))
		if (!element.isnull)
			codes[count++] = code_of(condition, element.value);
	if (count == 0)
		return;
	qsort(codes, count, sizeof(int64), compare_codes);
	test->low = codes[0];
	test->high = codes[count - 1];
	test->listed = codes;
	test->listed_count = (int) qunique(codes, count, sizeof(int64), compare_codes);
}

static SnnCodeTest
code_test(const SnnCondition *condition, NullableDatum operand)
{
	SnnCodeTest test = {condition->key, .low = 1, .high = 0};

	if (condition->kind == SNN_CONDITION_NULL)
		test.low = test.high = SNN_NULL_CODE;
	else if (condition->kind == SNN_CONDITION_NOT_NULL)
		test = (SnnCodeTest){condition->key, SNN_LEAST_CODE, PG_INT64_MAX};
	else if (!operand.isnull && condition->kind == SNN_CONDITION_LIST)
		list_codes(condition, DatumGetArrayTypeP(operand.value), &test);
	else if (!operand.isnull)
		compare_with(condition, operand.value, &test);
	return test;
}

void
snn_conditions_apply(const SnnSearchPlan *plan, List *operands, ExprContext *context,
					 const ScanKeyData *order, bool deferred, SnnScanOptions *options)
{
	SnnCodeTest *tests = palloc(sizeof(SnnCodeTest) * plan->condition_count);
	int next = 0;

	options->predicate.tests = tests;
	options->predicate.share = plan->key_share;
	for (int i = 0; i < plan->condition_count; i++)
	{
		const SnnCondition *condition = &plan->conditions[i];
		ExprState *operand = list_nth(operands, next++);
		ExprState *query = condition->has_own_query ? list_nth(operands, next++) : NULL;

		if (condition->is_deferred != deferred)
			continue;
		if (condition->kind != SNN_CONDITION_BOUND)
			tests[options->predicate.test_count++] =
				code_test(condition, evaluate(operand, context));
		else if (!query || is_the_query(order, query, context))
			add_bound(condition, evaluate(operand, context), options);
	}
}
