/*
 * Interval arithmetic for a formula of a distance and other operands.  It gets their ranges, and
 * gives a range that holds whatever SQL may compute from them.  It raises no error.
 */
#ifndef SNN_CORE_BASE_FORMULA_H
#define SNN_CORE_BASE_FORMULA_H

#include <math.h>
#include <stdbool.h>

#define SNN_MOST_FORMULA_STEPS 64

/* It holds no number if low is above high. */
typedef struct SnnRange
{
	double low;
	double high;
	bool may_be_null;
	bool may_be_nan;
} SnnRange;

#define SNN_EMPTY_RANGE ((SnnRange){INFINITY, -INFINITY})

typedef enum SnnOperation
{
	SNN_PUSH_DISTANCE,
	SNN_PUSH_CONSTANT,
	SNN_PUSH_OPERAND,

	/* Of the top of the stack. */
	SNN_KEEP,
	SNN_NEGATE,
	SNN_ABS,
	SNN_EXP,
	SNN_LN,
	SNN_SQRT,

	/* Of the two on top. */
	SNN_ADD,
	SNN_SUBTRACT,
	SNN_MULTIPLY,
	SNN_DIVIDE,
	SNN_POWER,
	SNN_LEAST,
	SNN_GREATEST,
	SNN_COALESCE,
	SNN_EITHER
} SnnOperation;

typedef struct SnnFormulaStep
{
	SnnOperation operation;
	double value; /* the constant, or the operand's place */

	/* By how much SQL's result may be rounded. */
	double relative_error;
	double absolute_error;
} SnnFormulaStep;

/* In postfix order. */
typedef struct SnnFormula
{
	int count;
	SnnFormulaStep steps[SNN_MOST_FORMULA_STEPS];
} SnnFormula;

extern SnnRange snn_range_union(SnnRange a, SnnRange b);
extern SnnRange snn_range_intersection(SnnRange a, SnnRange b);

/* As in SQL, NaN is above all numbers. */
extern SnnRange snn_range_of(double value);

/* For any distance from this one on. */
extern SnnRange snn_formula_range(const SnnFormula *formula, double distance,
								  const SnnRange *operands);

#endif
