/* A form is an expression that only rises, or only falls, with the distance.  This undoes one. */
#ifndef SNN_INDEX_EXECUTOR_FORM_INVERSE_H
#define SNN_INDEX_EXECUTOR_FORM_INVERSE_H

#define SNN_MOST_FORM_STEPS 12

typedef enum SnnFormStepKind
{
	SNN_STEP_LINEAR, /* factor * x + addend */
	SNN_STEP_ROUND,	 /* changes x by at most addend */
	SNN_STEP_EXP,
	SNN_STEP_SQRT,
	SNN_STEP_INVERT /* factor / x, where x is above 0 */
} SnnFormStepKind;

typedef struct SnnFormStep
{
	SnnFormStepKind kind;
	double factor;
	double addend;
} SnnFormStep;

/* From the distance outwards. */
typedef struct SnnFormSteps
{
	bool falls;
	int count;
	SnnFormStep each[SNN_MOST_FORM_STEPS];
} SnnFormSteps;

/*
 * A distance beyond which the form is surely past a value, whatever its arithmetic rounds.  Not
 * finite if there is none.
 */
extern double snn_form_bound(const SnnFormSteps *form, double value);

#endif
