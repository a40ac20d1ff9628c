/*
 * Follows an expression down to the distance, and notes whether it rises or falls with that.
 * Rounding may make two values of a form equal, but never swaps them.
 */
#include "postgres.h"

#include <math.h>

#include "nodes/nodeFuncs.h"
#include "optimizer/paths.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "index/base/settings.h"
#include "index/columns/custom.h"
#include "index/columns/opclass.h"
#include "index/planner/form.h"

typedef enum Step
{
	STEP_NONE,
	STEP_ADD,
	STEP_SUBTRACT,
	STEP_MULTIPLY,
	STEP_DIVIDE,
	STEP_NEGATE,
	STEP_CAST,
	STEP_EXP,
	STEP_SQRT,
	STEP_ROUND,
	STEP_TYPMOD
} Step;

static Step
step_of(Oid function)
{
	switch (function)
	{
		case F_FLOAT8PL:
		case F_FLOAT48PL:
		case F_FLOAT84PL:
		case F_NUMERIC_ADD:
			return STEP_ADD;
		case F_FLOAT8MI:
		case F_FLOAT48MI:
		case F_FLOAT84MI:
		case F_NUMERIC_SUB:
			return STEP_SUBTRACT;
		case F_FLOAT8MUL:
		case F_FLOAT48MUL:
		case F_FLOAT84MUL:
		case F_NUMERIC_MUL:
			return STEP_MULTIPLY;
		case F_FLOAT8DIV:
		case F_FLOAT48DIV:
		case F_FLOAT84DIV:
			return STEP_DIVIDE;
		case F_FLOAT8UM:
		case F_FLOAT4UM:
		case F_NUMERIC_UMINUS:
			return STEP_NEGATE;
		case F_FLOAT4_FLOAT8:
		case F_FLOAT8_FLOAT4:
		case F_FLOAT8_INT4:
		case F_NUMERIC_FLOAT8:
		case F_FLOAT8_NUMERIC:
			return STEP_CAST;
		case F_EXP_FLOAT8:
			return STEP_EXP;
		case F_SQRT_FLOAT8:
			return STEP_SQRT;
		case F_ROUND_FLOAT8:
		case F_ROUND_NUMERIC_INT4:
			return STEP_ROUND;
		case F_NUMERIC_NUMERIC_INT4:
			return STEP_TYPMOD;
		default:
			return STEP_NONE;
	}
}

static OpExpr *
match_distance(const SnnTarget *target, Node *expression)
{
	IndexOptInfo *index = target->index;
	int column = target->column;

	if (!is_opclause(expression) || list_length(((OpExpr *) expression)->args) != 2)
		return NULL;

	OpExpr *distance = (OpExpr *) expression;
	Node *left = linitial(distance->args);
	Node *right = lsecond(distance->args);

	if (OidIsValid(index->indexcollations[column]) &&
		index->indexcollations[column] != distance->inputcollid)
		return NULL;
	if (match_index_to_operand(right, column, index) && snn_is_fixed(target, left))
	{
		distance = memcpy(palloc(sizeof(OpExpr)), distance, sizeof(OpExpr));
		distance->opno = get_commutator(distance->opno);
		distance->opfuncid = InvalidOid;
		distance->args = list_make2(right, left);
	}
	else if (!match_index_to_operand(left, column, index) || !snn_is_fixed(target, right))
		return NULL;
	return OidIsValid(get_op_opfamily_sortfamily(distance->opno, index->opfamily[column]))
			   ? distance
			   : NULL;
}

static bool
read_constant(Node *expression, double *number)
{
	const Const *constant = (Const *) expression;

	if (!IsA(expression, Const) || constant->constisnull)
		return false;
	*number = snn_number_as_double(constant->constvalue, constant->consttype);
	return isfinite(*number);
}

static bool
add_step(SnnForm *form, SnnFormStepKind kind, double factor, double addend)
{
	form->steps.falls ^= kind == SNN_STEP_INVERT ? factor > 0 : factor < 0;
	form->steps.each[form->steps.count++] = (SnnFormStep){kind, factor, addend};
	form->least = kind == SNN_STEP_LINEAR && factor > 0 ? factor * form->least + addend : -INFINITY;
	return isnormal(factor) && isfinite(addend);
}

static bool
transform(SnnForm *form, double factor, double addend)
{
	return add_step(form, SNN_STEP_LINEAR, factor, addend);
}

/* The reciprocal falls only where its argument stays on one side of 0. */
static bool
invert(const SnnTarget *target, SnnForm *form, double numerator)
{
	return form->least > 0 &&
		   !snn_metric_is_product(&snn_column_of_index(target->relation)->metric) &&
		   add_step(form, SNN_STEP_INVERT, numerator, 0);
}

/* It is the low 11 bits, with a sign. */
int
snn_numeric_scale(int32 modifier)
{
	return (((modifier - VARHDRSZ) & 0x7FF) ^ 0x400) - 0x400;
}

static bool
take_step(const SnnTarget *target, SnnForm *form, Step step, double constant, bool constant_first)
{
	switch (step)
	{
		case STEP_ADD:
			return transform(form, 1, constant);
		case STEP_SUBTRACT:
			return constant_first ? transform(form, -1, constant) : transform(form, 1, -constant);
		case STEP_MULTIPLY:
			return transform(form, constant, 0);
		case STEP_DIVIDE:
			return constant_first ? invert(target, form, constant)
								  : transform(form, 1 / constant, 0);
		case STEP_NEGATE:
			return transform(form, -1, 0);
		case STEP_EXP:
		case STEP_SQRT:
			return add_step(form, step == STEP_EXP ? SNN_STEP_EXP : SNN_STEP_SQRT, 1, 0);
		case STEP_ROUND:
		case STEP_TYPMOD:
			return !constant_first &&
				   add_step(form, SNN_STEP_ROUND, 1,
							pow(10, step == STEP_ROUND ? -constant
													   : -snn_numeric_scale((int32) constant)) /
								2);
		default:
			return transform(form, 1, 0);
	}
}

static bool
match_steps(const SnnTarget *target, Node *expression, SnnForm *form, int steps)
{
	OpExpr *distance = match_distance(target, expression);
	Oid function;
	List *arguments;
	double constant = 0;

	if (distance)
	{
		*form = (SnnForm){distance};
		return true;
	}
	if (steps == 0 || !(is_opclause(expression) || is_funcclause(expression)))
		return false;
	function = is_opclause(expression) ? get_opcode(((OpExpr *) expression)->opno)
									   : ((FuncExpr *) expression)->funcid;
	arguments =
		is_opclause(expression) ? ((OpExpr *) expression)->args : ((FuncExpr *) expression)->args;
	if (step_of(function) == STEP_NONE)
		return false;

	bool binary = list_length(arguments) == 2;
	bool constant_first = binary && read_constant(linitial(arguments), &constant);

	if ((binary && !constant_first && !read_constant(lsecond(arguments), &constant)) ||
		!match_steps(target, list_nth(arguments, constant_first), form, steps - 1))
		return false;
	return take_step(target, form, step_of(function), constant, constant_first);
}

bool
snn_match_form(const SnnTarget *target, Node *expression, SnnForm *form)
{
	return match_steps(target, expression, form,
					   snn_settings.planner_additions ? SNN_MOST_FORM_STEPS : 0);
}

static bool
finds_operator(Node *expression, void *operators)
{
	if (!expression)
		return false;
	return (is_opclause(expression) && list_member_oid(operators, ((OpExpr *) expression)->opno)) ||
		   expression_tree_walker(expression, finds_operator, operators);
}

bool
snn_uses_operator(Node *expression, Oid operator)
{
	return finds_operator(expression, list_make2_oid(operator, get_commutator(operator)));
}
