/* Values for which SQL raises an error, such as a divisor of 0, are left out of account. */
#include "core/base/formula.h"

SnnRange
snn_range_union(SnnRange a, SnnRange b)
{
	return (SnnRange){fmin(a.low, b.low), fmax(a.high, b.high), a.may_be_null || b.may_be_null,
					  a.may_be_nan || b.may_be_nan};
}

SnnRange
snn_range_intersection(SnnRange a, SnnRange b)
{
	return (SnnRange){fmax(a.low, b.low), fmin(a.high, b.high), a.may_be_null && b.may_be_null,
					  a.may_be_nan && b.may_be_nan};
}

SnnRange
snn_range_of(double value)
{
	return isnan(value) ? (SnnRange){INFINITY, INFINITY, .may_be_nan = true}
						: (SnnRange){value, value};
}

/* An infinite end stands for large numbers. */
static double
times(double a, double b)
{
	return a == 0 || b == 0 ? 0 : a * b;
}

static SnnRange
product(SnnRange a, SnnRange b)
{
	SnnRange result = SNN_EMPTY_RANGE;

	for (int corner = 0; corner < 4; corner++)
		result = snn_range_union(
			result, snn_range_of(times(corner & 1 ? a.high : a.low, corner & 2 ? b.high : b.low)));
	return result;
}

static SnnRange
reciprocal(SnnRange a)
{
	if (a.low < 0 && a.high > 0)
		return (SnnRange){-INFINITY, INFINITY};
	return (SnnRange){a.high == 0 ? -INFINITY : 1 / a.high, a.low == 0 ? INFINITY : 1 / a.low};
}

static SnnRange
unary(SnnOperation operation, SnnRange a)
{
	switch (operation)
	{
		case SNN_NEGATE:
			return (SnnRange){-a.high, -a.low};
		case SNN_ABS:
			return (SnnRange){fmax(0, fmax(a.low, -a.high)), fmax(-a.low, a.high)};
		case SNN_EXP:
			return (SnnRange){exp(a.low), exp(a.high)};
		case SNN_LN:
			return (SnnRange){log(fmax(a.low, 0)), log(fmax(a.high, 0))};
		case SNN_SQRT:
			return (SnnRange){sqrt(fmax(a.low, 0)), sqrt(fmax(a.high, 0))};
		default:
			return a;
	}
}

/* LEAST and GREATEST pass over a NULL, and take NaN for the greatest number. */
static SnnRange
binary(SnnOperation operation, SnnRange a, SnnRange b)
{
	bool has_numbers = !a.may_be_null && !b.may_be_null && !a.may_be_nan && !b.may_be_nan;

	switch (operation)
	{
		case SNN_ADD:
			return (SnnRange){a.low + b.low, a.high + b.high};
		case SNN_SUBTRACT:
			return (SnnRange){a.low - b.high, a.high - b.low};
		case SNN_MULTIPLY:
			return product(a, b);
		case SNN_DIVIDE:
			return product(a, reciprocal(b));
		case SNN_POWER:
			return a.low < 0 ? (SnnRange){-INFINITY, INFINITY}
							 : unary(SNN_EXP, product(unary(SNN_LN, a), b));
		case SNN_LEAST:
			return (SnnRange){fmin(a.low, b.low), (has_numbers ? fmin : fmax)(a.high, b.high)};
		case SNN_GREATEST:
			return (SnnRange){(has_numbers ? fmax : fmin)(a.low, b.low), fmax(a.high, b.high)};
		default:
			return snn_range_union(a, b);
	}
}

static SnnRange
apply(const SnnFormulaStep *step, SnnRange a, SnnRange b)
{
	SnnOperation operation = step->operation;
	SnnRange result = operation < SNN_ADD ? unary(operation, a) : binary(operation, a, b);
	bool skips_nulls = operation >= SNN_LEAST && operation <= SNN_COALESCE;

	/* The power of NaN may be 1. */
	if (operation == SNN_POWER && (a.may_be_nan || b.may_be_nan))
		result = snn_range_union(result, snn_range_of(1));

	/* An end that is NaN becomes infinite. */
	return (SnnRange){
		fmax(result.low - fabs(result.low) * step->relative_error - step->absolute_error,
			 -INFINITY),
		fmin(result.high + fabs(result.high) * step->relative_error + step->absolute_error,
			 INFINITY),
		skips_nulls ? a.may_be_null && b.may_be_null : a.may_be_null || b.may_be_null,
		a.may_be_nan || b.may_be_nan};
}

/* An operand may really be infinite, and then make NaN of a difference or a product. */
static SnnRange
operand_range(SnnRange operand)
{
	if (operand.low > operand.high)
		operand.low = operand.high = 0;
	operand.may_be_nan |= isinf(operand.low) || isinf(operand.high);
	return operand;
}

SnnRange
snn_formula_range(const SnnFormula *formula, double distance, const SnnRange *operands)
{
	SnnRange stack[SNN_MOST_FORMULA_STEPS] = {0};
	int top = -1;

	for (const SnnFormulaStep *step = formula->steps; step < formula->steps + formula->count;
		 step++)
	{
		if (step->operation == SNN_PUSH_DISTANCE)
			stack[++top] = (SnnRange){distance, INFINITY};
		else if (step->operation == SNN_PUSH_CONSTANT)
			stack[++top] = snn_range_of(step->value);
		else if (step->operation == SNN_PUSH_OPERAND)
			stack[++top] = operand_range(operands[(int) step->value]);
		else if (step->operation < SNN_ADD && top >= 0)
			stack[top] = apply(step, stack[top], stack[top]);
		else if (top >= 1)
		{
			stack[top - 1] = apply(step, stack[top - 1], stack[top]);
			top--;
		}
	}
	return stack[0];
}
