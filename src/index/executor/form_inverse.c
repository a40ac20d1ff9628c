/* Takes a limit on the form's value back through each step, and loosens it a little at each. */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "index/executor/form_inverse.h"

/* Covers a step of arithmetic, even in float4. */
#define ROUNDING 1e-6

static double
loosened(double limit, bool is_upper, double slack)
{
	slack += ROUNDING * fabs(limit) + FLT_MIN;
	return is_upper ? limit + slack : limit - slack;
}

/* NaN where no finite limit follows. */
static double
undo(SnnFormStep step, double limit, bool is_upper)
{
	switch (step.kind)
	{
		case SNN_STEP_LINEAR:
			return (loosened(limit, is_upper, ROUNDING * fabs(step.addend)) - step.addend) /
				   step.factor;
		case SNN_STEP_ROUND:
			return loosened(limit, is_upper, step.addend);
		case SNN_STEP_EXP:
			return log(limit);
		case SNN_STEP_SQRT:
			return limit < 0 ? NAN : limit * limit;
		default:
			return step.factor / limit > 0 ? step.factor / limit : NAN;
	}
}

double
snn_form_bound(const SnnFormSteps *form, double value)
{
	bool is_upper = !form->falls;

	for (const SnnFormStep *step = form->each + form->count; step-- > form->each;)
	{
		value = undo(*step, loosened(value, is_upper, 0), is_upper);
		is_upper ^= step->kind == SNN_STEP_INVERT ? step->factor > 0 : step->factor < 0;
	}
	Assert(is_upper);
	return loosened(value, true, 0);
}
