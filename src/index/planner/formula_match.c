/* Follows an expression down through the server's own functions, to constants and operands. */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "datatype/timestamp.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "index/columns/vector_datum.h"
#include "index/executor/operand.h"
#include "index/executor/ranking_plan.h"
#include "index/planner/distance_call.h"
#include "index/planner/form.h"
#include "index/planner/formula_match.h"

#define UNIX_EPOCH ((double) (POSTGRES_EPOCH_JDATE - UNIX_EPOCH_JDATE) * SECS_PER_DAY)

typedef struct Matching
{
	const SnnTarget *target;
	SnnFormulaMatch *match;
	int distances; /* met so far */
	int guards;	   /* that it is under, so that an operand might raise an error without them */
} Matching;

static const struct
{
	const char *name;
	int arguments;
	SnnOperation operation;
	double rounding;
} operations[] = {{"+", 2, SNN_ADD},		 {"-", 2, SNN_SUBTRACT},	{"*", 2, SNN_MULTIPLY},
				  {"/", 2, SNN_DIVIDE},		 {"^", 2, SNN_POWER},		{"power", 2, SNN_POWER},
				  {"pow", 2, SNN_POWER},	 {"-", 1, SNN_NEGATE},		{"abs", 1, SNN_ABS},
				  {"exp", 1, SNN_EXP},		 {"ln", 1, SNN_LN},			{"sqrt", 1, SNN_SQRT},
				  {"float8", 1, SNN_KEEP},	 {"float4", 1, SNN_KEEP},	{"numeric", 1, SNN_KEEP},
				  {"int2", 1, SNN_KEEP},	 {"int4", 1, SNN_KEEP},		{"int8", 1, SNN_KEEP},
				  {"round", 1, SNN_KEEP, 1}, {"floor", 1, SNN_KEEP, 1}, {"ceil", 1, SNN_KEEP, 1},
				  {"trunc", 1, SNN_KEEP, 1}};

static bool match_expression(Matching *matching, Node *expression);

static bool
is_integer(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID || type == BOOLOID;
}

static bool
push(Matching *matching, SnnFormulaStep step)
{
	SnnFormula *formula = &matching->match->formula;

	if (formula->count == SNN_MOST_FORMULA_STEPS)
		return false;
	formula->steps[formula->count++] = step;
	return true;
}

/* A numeric keeps 15 digits of a float, and at least 16 places of a result that never ends. */
static bool
apply(Matching *matching, SnnOperation operation, Oid type, double rounding)
{
	bool is_endless = operation == SNN_DIVIDE || operation == SNN_POWER || operation == SNN_EXP ||
					  operation == SNN_LN || operation == SNN_SQRT;

	return push(matching,
				(SnnFormulaStep){operation, 0, type == FLOAT4OID ? 2e-7 : 1e-12,
								 rounding + (type == NUMERICOID && is_endless ? 1e-14 : 0)});
}

static bool
apply_constant(Matching *matching, SnnOperation operation, double constant, Oid type,
			   double rounding)
{
	return push(matching, (SnnFormulaStep){SNN_PUSH_CONSTANT, constant}) &&
		   apply(matching, operation, type, rounding);
}

static bool
match_distance(Matching *matching, const SnnDistanceCall *call, Oid type)
{
	SnnFormulaMatch *match = matching->match;

	if (match->distance && !equal(match->distance, call->distance))
		return false;
	match->distance = call->distance;
	matching->distances++;
	return push(matching, (SnnFormulaStep){SNN_PUSH_DISTANCE}) &&
		   (!call->falls || apply(matching, SNN_NEGATE, FLOAT8OID, 0)) &&
		   (call->addend == 0 || apply_constant(matching, SNN_ADD, call->addend, type, 2e-7));
}

/* Another kind of parameter may run a subquery when it is first read. */
static bool
is_at_hand(const Node *expression)
{
	return IsA(expression, Var) || IsA(expression, SQLValueFunction) ||
		   (IsA(expression, Param) && ((const Param *) expression)->paramkind == PARAM_EXTERN);
}

static bool
match_operand(Matching *matching, Node *expression)
{
	SnnFormulaMatch *match = matching->match;
	const Const *constant = (Const *) expression;
	Oid type = getBaseType(exprType(expression));

	if (!snn_is_operand_type(type))
		return false;
	if (IsA(expression, Const))
	{
		SnnRange value =
			snn_operand_value((NullableDatum){constant->constvalue, constant->constisnull}, type);

		return isfinite(value.low) &&
			   push(matching, (SnnFormulaStep){SNN_PUSH_CONSTANT, value.low}) &&
			   (value.low == value.high || apply(matching, SNN_KEEP, type, 0));
	}
	if (list_length(match->operands) == SNN_MOST_OPERANDS ||
		(matching->guards > 0 && !is_at_hand(expression)))
		return false;
	match->operands = lappend(match->operands, expression);
	return push(matching, (SnnFormulaStep){SNN_PUSH_OPERAND, list_length(match->operands) - 1});
}

/* The distance must be in all of them or in none, so that its NULL and NaN come through. */
static bool
match_choices(Matching *matching, List *choices, SnnOperation operation, Oid type)
{
	int with_distance = 0;
	bool matches = true;
	ListCell *cell;

	matching->guards++;
	foreach (cell, choices)
	{
		int before = matching->distances;

		matches = matches && match_expression(matching, lfirst(cell)) &&
				  (cell == list_head(choices) || apply(matching, operation, type, 0));
		with_distance += matching->distances > before;
	}
	matching->guards--;
	return matches && (with_distance == 0 ||
					   (operation == SNN_EITHER && with_distance == list_length(choices)));
}

static bool
match_case(Matching *matching, const CaseExpr *choice)
{
	List *results = list_make1(choice->defresult);
	ListCell *cell;

	foreach (cell, choice->args)
		results = lappend(results, lfirst_node(CaseWhen, cell)->result);
	return match_choices(matching, results, SNN_EITHER, choice->casetype);
}

/* An interval can only be the difference of two timestamps, which has no months. */
static bool
match_extract(Matching *matching, const Const *field, Node *time, Oid type)
{
	Oid source = getBaseType(exprType(time));

	if (!IsA(field, Const) || field->constisnull || !match_expression(matching, time))
		return false;

	const char *name = TextDatumGetCString(field->constvalue);

	if (source == INTERVALOID && pg_strncasecmp(name, "day", 3) == 0)
		return apply_constant(matching, SNN_DIVIDE, SECS_PER_DAY, type, 1);
	return pg_strcasecmp(name, "epoch") == 0 &&
		   (source != DATEOID || apply_constant(matching, SNN_MULTIPLY, SECS_PER_DAY, type, 0)) &&
		   apply_constant(matching, SNN_ADD, source == INTERVALOID ? 0 : UNIX_EPOCH, type, 1e-5);
}

static bool
match_time_cast(Matching *matching, Node *time, Oid type)
{
	Oid source = getBaseType(exprType(time));

	if (snn_is_number_type(source) || source == INTERVALOID || !match_expression(matching, time))
		return false;
	if (type == DATEOID)
		return apply_constant(matching, SNN_DIVIDE, SECS_PER_DAY, type, 2);
	return apply_constant(matching, SNN_MULTIPLY, source == DATEOID ? SECS_PER_DAY : 1, type,
						  SNN_ZONE_REACH);
}

static bool
match_logarithm(Matching *matching, List *arguments, Oid type)
{
	if (!match_expression(matching, llast(arguments)) || !apply(matching, SNN_LN, type, 0))
		return false;
	if (list_length(arguments) == 1)
		return apply_constant(matching, SNN_DIVIDE, M_LN10, type, 0);
	return match_expression(matching, linitial(arguments)) && apply(matching, SNN_LN, type, 0) &&
		   apply(matching, SNN_DIVIDE, type, 0);
}

static bool
match_rounding(Matching *matching, Node *number, const Const *places, bool is_modifier)
{
	if (!IsA(places, Const) || places->constisnull || !match_expression(matching, number))
		return false;

	int32 scale = DatumGetInt32(places->constvalue);

	return apply(matching, SNN_KEEP, NUMERICOID,
				 pow(10, is_modifier ? -snn_numeric_scale(scale) : -(double) scale));
}

static bool
match_arithmetic(Matching *matching, int place, List *arguments, Oid type)
{
	SnnOperation operation = operations[place].operation;
	int before = matching->distances;
	bool truncates =
		operation == SNN_DIVIDE ||
		(operation == SNN_KEEP && !is_integer(getBaseType(exprType(linitial(arguments)))));
	ListCell *cell;

	foreach (cell, arguments)
		if (exprType(lfirst(cell)) == INTERVALOID || !match_expression(matching, lfirst(cell)))
			return false;

	/* The power of NaN may be a number.  A difference of large timestamps has lost microseconds. */
	return (operation != SNN_POWER || matching->distances == before) &&
		   apply(matching, operation, type,
				 operations[place].rounding + (is_integer(type) && truncates) +
					 (type == INTERVALOID ? 1e-3 : 0));
}

static bool
match_call(Matching *matching, const char *name, List *arguments, Oid type)
{
	int count = list_length(arguments);

	for (size_t i = 0; i < lengthof(operations); i++)
		if (operations[i].arguments == count && strcmp(operations[i].name, name) == 0)
			return match_arithmetic(matching, (int) i, arguments, type);
	if (count == 2 && (strcmp(name, "extract") == 0 || strcmp(name, "date_part") == 0))
		return match_extract(matching, linitial(arguments), lsecond(arguments), type);
	if (count == 2 && (strcmp(name, "round") == 0 || strcmp(name, "numeric") == 0))
		return match_rounding(matching, linitial(arguments), lsecond(arguments), name[0] == 'n');
	if (strcmp(name, "log") == 0 || strcmp(name, "log10") == 0)
		return match_logarithm(matching, arguments, type);
	return count == 1 &&
		   (strcmp(name, "date") == 0 || strcmp(name, "timestamp") == 0 ||
			strcmp(name, "timestamptz") == 0) &&
		   match_time_cast(matching, linitial(arguments), type);
}

static bool
match_parts(Matching *matching, Node *expression, Oid type)
{
	const OpExpr *operator_call = (OpExpr *) expression;
	const FuncExpr *call = (FuncExpr *) expression;
	const MinMaxExpr *extreme = (MinMaxExpr *) expression;

	switch (nodeTag(expression))
	{
		case T_RelabelType:
			return match_expression(matching, (Node *) ((RelabelType *) expression)->arg);
		case T_OpExpr:
			return operator_call->opno < FirstUnpinnedObjectId &&
				   match_call(matching, get_opname(operator_call->opno), operator_call->args, type);
		case T_FuncExpr:
			return call->funcid < FirstUnpinnedObjectId &&
				   match_call(matching, get_func_name(call->funcid), call->args, type);
		case T_CaseExpr:
			return match_case(matching, (CaseExpr *) expression);
		case T_CoalesceExpr:
			return match_choices(matching, ((CoalesceExpr *) expression)->args, SNN_COALESCE, type);
		case T_MinMaxExpr:
			return match_choices(matching, extreme->args,
								 extreme->op == IS_LEAST ? SNN_LEAST : SNN_GREATEST, type);
		default:
			return false;
	}
}

/* What cannot be taken apart is an operand as a whole. */
static bool
match_expression(Matching *matching, Node *expression)
{
	SnnFormulaMatch *match = matching->match;
	Oid type = getBaseType(exprType(expression));
	int steps = match->formula.count;
	int operands = list_length(match->operands);
	int distances = matching->distances;
	SnnDistanceCall call;

	if (!snn_is_operand_type(type) && type != INTERVALOID)
		return false;
	if (snn_match_distance_call(matching->target, expression, &call))
		return match_distance(matching, &call, type);
	if ((matching->guards > 0 || contain_var_clause(expression)) &&
		match_parts(matching, expression, type))
		return true;
	match->formula.count = steps;
	match->operands = list_truncate(match->operands, operands);
	return matching->distances == distances && match_operand(matching, expression);
}

bool
snn_match_formula(const SnnTarget *target, Expr *expression, SnnFormulaMatch *match)
{
	Matching matching = {target, match};

	match->formula.count = 0;
	match->distance = NULL;
	match->operands = NIL;
	return snn_is_number_type(getBaseType(exprType((Node *) expression))) &&
		   match_expression(&matching, (Node *) expression) && match->distance;
}
