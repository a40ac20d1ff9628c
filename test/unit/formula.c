/* Random formulas, computed as SQL would for values within their operands' ranges. */
#include "core/base/formula.h"
#include "check.h"
#include "core/base/random.h"

#define OPERANDS 3

typedef struct Value
{
	double number;
	bool is_null;
	bool is_error;
} Value;

/* Often a small whole number, where signs and zeros meet. */
static double
random_number(SnnRandom *random)
{
	return snn_random_below(random, 2) ? (double) snn_random_below(random, 5) - 2
									   : 3 * snn_random_normal(random);
}

static void
add_random_steps(SnnRandom *random, SnnFormula *formula, int depth)
{
	SnnOperation operation = snn_random_below(random, depth ? SNN_EITHER + 1 : SNN_KEEP);
	double value = operation == SNN_PUSH_OPERAND ? (double) snn_random_below(random, OPERANDS)
												 : random_number(random);

	for (int i = 0; i < (operation >= SNN_KEEP) + (operation >= SNN_ADD); i++)
		add_random_steps(random, formula, depth - 1);
	formula->steps[formula->count++] = (SnnFormulaStep){operation, value, 1e-12};
}

static double
compute_number(SnnOperation operation, double a, double b)
{
	const double results[] = {[SNN_KEEP] = a,
							  [SNN_NEGATE] = -a,
							  [SNN_ABS] = fabs(a),
							  [SNN_EXP] = exp(a),
							  [SNN_LN] = log(a),
							  [SNN_SQRT] = sqrt(a),
							  [SNN_ADD] = a + b,
							  [SNN_SUBTRACT] = a - b,
							  [SNN_MULTIPLY] = a * b,
							  [SNN_DIVIDE] = a / b,
							  [SNN_POWER] = pow(a, b),
							  [SNN_LEAST] = fmin(a, b),
							  [SNN_GREATEST] = isnan(a) || isnan(b) ? NAN : fmax(a, b),
							  [SNN_COALESCE] = a,
							  [SNN_EITHER] = a};

	return results[operation];
}

static Value
compute_step(SnnRandom *random, SnnOperation operation, Value a, Value b)
{
	if (a.is_error || b.is_error)
		return (Value){.is_error = true};
	if (operation == SNN_EITHER)
		return snn_random_below(random, 2) ? a : b;
	if (a.is_null || b.is_null)
		return operation < SNN_LEAST ? (Value){.is_null = true} : a.is_null ? b : a;

	double number = compute_number(operation, a.number, b.number);

	return (Value){number, false, !isfinite(number) && !isnan(a.number) && !isnan(b.number)};
}

static Value
compute(SnnRandom *random, const SnnFormula *formula, double distance, const Value *operands)
{
	Value stack[SNN_MOST_FORMULA_STEPS] = {0};
	Value *top = stack;

	for (const SnnFormulaStep *step = formula->steps; step < formula->steps + formula->count;
		 step++)
	{
		int is_binary = step->operation >= SNN_ADD;

		if (step->operation == SNN_PUSH_OPERAND)
			*++top = operands[(int) step->value];
		else if (step->operation < SNN_KEEP)
			*++top = (Value){step->operation == SNN_PUSH_DISTANCE ? distance : step->value};
		else
		{
			top -= is_binary;
			*top = compute_step(random, step->operation, *top, top[is_binary]);
		}
	}
	return *top;
}

static void
a_range_holds_all_that_can_be_computed(void)
{
	SnnRandom random = snn_random_stream(1, 0);
	int bounded = 0;

	for (int trial = 0; trial < 200000; trial++)
	{
		SnnFormula formula = {0};
		SnnRange ranges[OPERANDS];
		Value operands[OPERANDS];
		double distance = random_number(&random);

		add_random_steps(&random, &formula, 1 + trial % 3);
		for (int i = 0; i < OPERANDS; i++)
		{
			uint64_t kind = snn_random_below(&random, 12);

			operands[i] = (Value){kind == 0 ? NAN : random_number(&random), kind == 1};
			ranges[i] = snn_range_of(random_number(&random));
			ranges[i].may_be_null = kind == 1;
			if (kind != 1)
				ranges[i] = snn_range_union(ranges[i], snn_range_of(operands[i].number));
		}

		SnnRange range = snn_formula_range(&formula, distance, ranges);
		Value value = compute(&random, &formula, distance + fabs(random_number(&random)), operands);

		bounded += isfinite(range.low) && isfinite(range.high);
		CHECK(value.is_error ||
			  (value.is_null		 ? range.may_be_null
			   : isnan(value.number) ? range.may_be_nan
									 : range.low <= value.number && value.number <= range.high));
	}
	CHECK(bounded > 50000);
}

/* 0.5 * (1 - d) + score, from a distance of 0.25 on. */
static void
a_boost_has_the_best_value_of_its_operand(void)
{
	SnnFormula formula = {7,
						  {{SNN_PUSH_CONSTANT, 0.5},
						   {SNN_PUSH_CONSTANT, 1},
						   {SNN_PUSH_DISTANCE},
						   {SNN_SUBTRACT},
						   {SNN_MULTIPLY},
						   {SNN_PUSH_OPERAND},
						   {SNN_ADD}}};
	SnnRange range = snn_formula_range(&formula, 0.25, &(SnnRange){0, 2});

	CHECK(range.high == 2.375 && range.low == -INFINITY);
	CHECK(!range.may_be_null && !range.may_be_nan);
}

int
main(void)
{
	RUN(a_range_holds_all_that_can_be_computed);
	RUN(a_boost_has_the_best_value_of_its_operand);
	return done_testing();
}
