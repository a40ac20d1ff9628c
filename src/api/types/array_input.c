/* sketchnn_array: vectors as people paste them. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/jsonb.h"

#include "core/base/metric.h"
#include "core/codecs/vector_text.h"

#define EXCERPT_BYTES 24

typedef struct Complaint
{
	int sqlstate;
	const char *message;
	const char *hint;
} Complaint;

#define SYNTAX ERRCODE_INVALID_TEXT_REPRESENTATION

static const Complaint complaints[] = {
	[SNN_VECTOR_EMPTY] = {ERRCODE_DATA_EXCEPTION, "vector must not be empty", NULL},
	[SNN_VECTOR_TOO_LONG] = {ERRCODE_PROGRAM_LIMIT_EXCEEDED,
							 "vector cannot have more than " CppAsString2(
								 SNN_MAX_DIMENSIONS) " dimensions",
							 NULL},
	[SNN_VECTOR_NOT_A_NUMBER] = {SYNTAX, "vector element is not a number", NULL},
	[SNN_VECTOR_QUOTED_ELEMENT] = {SYNTAX, "vector element is a quoted string, not a number",
								   "Remove the quotes."},
	[SNN_VECTOR_NOT_FINITE] = {ERRCODE_DATA_EXCEPTION, "vector must not contain NaN or infinity",
							   NULL},
	[SNN_VECTOR_NULL_ELEMENT] = {ERRCODE_NULL_VALUE_NOT_ALLOWED,
								 "vector must not contain NULL elements", NULL},
	[SNN_VECTOR_OUT_OF_RANGE] = {ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE,
								 "vector element is out of range for type real", NULL},
	[SNN_VECTOR_MISSING_ELEMENT] = {SYNTAX, "vector element is missing beside a separator", NULL},
	[SNN_VECTOR_NESTED] = {ERRCODE_DATA_EXCEPTION, "vector cannot be a nested array",
						   "Pass one row at a time, in one pair of brackets."},
	[SNN_VECTOR_ELLIPSIS] =
		{SYNTAX, "vector is cut short by an ellipsis (\"...\")",
		 "NumPy abbreviates long arrays. Print the result of tolist() instead."},
	[SNN_VECTOR_UNCLOSED] = {SYNTAX, "vector lacks a matching closing bracket or quote",
							 "It may have been cut short."},
	[SNN_VECTOR_TRAILING_TEXT] = {SYNTAX, "unexpected text after the end of the vector", NULL},
	[SNN_VECTOR_DECIMAL_COMMA] =
		{SYNTAX, "vector is ambiguous: a comma may be a decimal comma or a thousands separator",
		 "Write decimals with a point, and a space after each comma between elements."},
	[SNN_VECTOR_DIGIT_GROUPS] = {SYNTAX,
								 "vector is ambiguous: a space may be a thousands separator",
								 "Write numbers without grouping their digits."},
	[SNN_VECTOR_MIXED_SEPARATORS] = {SYNTAX, "vector is ambiguous: it mixes separators",
									 "Use only commas, only semicolons or only white space."},
	[SNN_VECTOR_SEVERAL_ROWS] = {SYNTAX,
								 "vector is ambiguous: its lines may be the rows of a matrix",
								 "Pass one row at a time, or put the whole vector in brackets."},
};

static int
errdetail_place(const char *input, const char *place)
{
	int line = 1;
	int column = 1;

	if (*place == '\0')
		return errdetail("The input ends too soon.");
	for (const char *next = input; next < place; next += pg_encoding_mblen(PG_UTF8, next))
	{
		column = *next == '\n' ? 1 : column + 1;
		line += *next == '\n';
	}

	int length = pg_encoding_mbcliplen(PG_UTF8, place, (int) strcspn(place, "\r\n"), EXCERPT_BYTES);

	return errdetail("Line %d, column %d reads \"%s\".", line, column,
					 pg_any_to_server(pnstrdup(place, length), length, PG_UTF8));
}

static Datum
parse_vector(const char *server_text)
{
	const char *input = pg_server_to_any(server_text, (int) strlen(server_text), PG_UTF8);
	size_t capacity = Min(strlen(input) / 2 + 1, SNN_MAX_DIMENSIONS);
	float *elements = palloc(capacity * sizeof(float));
	SnnParsedVector parsed = snn_vector_parse(input, elements, capacity);
	const Complaint *complaint = &complaints[parsed.problem];

	if (parsed.problem != SNN_VECTOR_OK)
		ereport(ERROR,
				(errcode(complaint->sqlstate), errmsg("%s", complaint->message),
				 parsed.problem == SNN_VECTOR_EMPTY ? 0 : errdetail_place(input, parsed.place),
				 complaint->hint ? errhint("%s", complaint->hint) : 0));

	Datum *datums = palloc(parsed.count * sizeof(Datum));

	for (size_t i = 0; i < parsed.count; i++)
		datums[i] = Float4GetDatum(elements[i]);
	return PointerGetDatum(
		construct_array(datums, (int) parsed.count, FLOAT4OID, sizeof(float4), true, TYPALIGN_INT));
}

PG_FUNCTION_INFO_V1(sketchnn_array_from_text);
Datum
sketchnn_array_from_text(PG_FUNCTION_ARGS)
{
	return parse_vector(text_to_cstring(PG_GETARG_TEXT_PP(0)));
}

/* JSON is printed with a space after each comma, so its text is never ambiguous. */
PG_FUNCTION_INFO_V1(sketchnn_array_from_jsonb);
Datum
sketchnn_array_from_jsonb(PG_FUNCTION_ARGS)
{
	Jsonb *json = PG_GETARG_JSONB_P(0);
	JsonbValue scalar;

	if (JB_ROOT_IS_ARRAY(json) && !JB_ROOT_IS_SCALAR(json))
		return parse_vector(JsonbToCString(NULL, &json->root, (int) VARSIZE(json)));
	if (JB_ROOT_IS_SCALAR(json) && JsonbExtractScalar(&json->root, &scalar) &&
		scalar.type == jbvString)
		return parse_vector(pnstrdup(scalar.val.string.val, scalar.val.string.len));
	ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("JSON value is not an array"),
					errhint("Pass an array of numbers, such as value -> 'embedding'.")));
}
