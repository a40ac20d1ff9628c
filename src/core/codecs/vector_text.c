/* Reads a vector as people paste it. */
#include "core/codecs/vector_text.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"
#define QUOTES "\"'"
#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define MINUS_SIGN "\xe2\x88\x92"
#define ELLIPSIS "\xe2\x80\xa6"
#define MAX_WRAPPERS 3 /* a quote, the parenthesis of a call, and a bracket */

typedef struct Number
{
	const char *start;
	size_t integer_digits; /* before any point or exponent */
	bool is_integer;
	bool starts_with_digit;
} Number;

/* What stands between two numbers. */
typedef struct Gap
{
	char separator; /* a comma, a semicolon, or else a space */
	bool is_tight;	/* it is one character */
	bool has_line_break;
} Gap;

/* What the gaps so far say about the meaning of the text. */
typedef struct Evidence
{
	char separator;
	const char *mixed;		  /* the first number after a different separator */
	const char *inner_comma;  /* the first number that could go on past a comma */
	bool commas_separate;	  /* a comma without spaces cannot be within a number */
	bool follows_inner_comma; /* the last number could go on from the one before */
	bool has_loose_gap;		  /* any but a comma without spaces */
	const char *second_line;  /* the first number after a line break */
	bool has_gap_within_line;
} Evidence;

typedef struct Parser
{
	const char *next;
	SnnParsedVector result;
	char closers[MAX_WRAPPERS];
	int depth;
	bool is_call;
	bool has_brackets;
} Parser;

static bool
fail(Parser *parser, SnnVectorProblem problem, const char *place)
{
	parser->result.problem = problem;
	parser->result.place = place;
	return false;
}

static bool
take(const char **next, const char *word)
{
	size_t length = strlen(word);

	if (strncasecmp(*next, word, length) != 0)
		return false;
	*next += length;
	return true;
}

static bool
starts_with(const char *text, const char *word)
{
	return take(&text, word);
}

static bool
is_one_of(char character, const char *set)
{
	return character != '\0' && strchr(set, character);
}

/* No-break, narrow no-break and thin spaces, which also group digits. */
static bool
take_typeset_space(const char **next)
{
	return **next & 0x80 &&
		   (take(next, "\xc2\xa0") || take(next, "\xe2\x80\xaf") || take(next, "\xe2\x80\x89"));
}

/* Returns whether it passed a line break. */
static bool
skip_space(Parser *parser)
{
	bool line_break = false;

	do
	{
		for (; is_one_of(*parser->next, " \t\n\r\f\v"); parser->next++)
			line_break |= *parser->next == '\n' || *parser->next == '\r';
	} while (take_typeset_space(&parser->next));
	return line_break;
}

static bool
open_wrapper(Parser *parser, const char *openers, const char *closers)
{
	skip_space(parser);
	if (!is_one_of(*parser->next, openers))
		return false;
	parser->closers[parser->depth++] = closers[strchr(openers, *parser->next++) - openers];
	skip_space(parser);
	return true;
}

/* Such as "[", "ARRAY[" or "np.array([", perhaps in quotes. */
static void
open_wrappers(Parser *parser)
{
	static const char *const calls[] = {"array", "np.array", "numpy.array", "tensor",
										"torch.tensor"};

	take(&parser->next, BYTE_ORDER_MARK);
	open_wrapper(parser, QUOTES, QUOTES);
	for (size_t i = 0; i < sizeof(calls) / sizeof(*calls); i++)
	{
		const char *after = parser->next;

		if (take(&after, calls[i]) && is_one_of(after[strspn(after, " ")], "(["))
		{
			parser->next = after;
			parser->is_call = open_wrapper(parser, "(", ")");
			break;
		}
	}
	parser->has_brackets = open_wrapper(parser, "[{(", "]})");
}

/* Passes what follows the list in a call, such as ", dtype=float32". */
static void
skip_keyword_arguments(Parser *parser)
{
	const char *next = parser->next;

	if (!take(&next, ","))
		return;
	next += strspn(next, " \t\r\n");

	size_t name = strspn(next, "abcdefghijklmnopqrstuvwxyz_");

	if (name == 0 || next[name] != '=')
		return;
	for (int depth = 0; *next && *next != '[' && (*next != ')' || depth > 0); next++)
		depth += (*next == '(') - (*next == ')');
	parser->next = next;
}

static bool
close_wrappers(Parser *parser)
{
	for (int level = parser->depth - 1; level >= 0; level--)
	{
		if (parser->is_call && parser->has_brackets && level == parser->depth - 2)
			skip_keyword_arguments(parser);
		if (*parser->next != parser->closers[level])
			return fail(parser, SNN_VECTOR_UNCLOSED, parser->next);
		parser->next++;
		skip_space(parser);
	}
	if (*parser->next == '\0')
		return true;

	/* What looked like quotes around the vector were around its first element. */
	bool was_element = parser->depth == 1 && is_one_of(parser->closers[0], QUOTES);

	return fail(parser, was_element ? SNN_VECTOR_QUOTED_ELEMENT : SNN_VECTOR_TRAILING_TEXT,
				parser->next);
}

static bool
at_end_of_list(const Parser *parser)
{
	return *parser->next == '\0' || is_one_of(*parser->next, "]})") ||
		   (parser->depth > 0 && *parser->next == parser->closers[parser->depth - 1]);
}

/* Why the text at an element's place, past any sign, is not a number. */
static SnnVectorProblem
diagnose_element(const char *text)
{
	if (starts_with(text, "nan") || starts_with(text, "inf"))
		return SNN_VECTOR_NOT_FINITE;
	if (starts_with(text, "null") || starts_with(text, "none"))
		return SNN_VECTOR_NULL_ELEMENT;
	if (is_one_of(*text, "[{("))
		return SNN_VECTOR_NESTED;
	if (is_one_of(*text, QUOTES))
		return SNN_VECTOR_QUOTED_ELEMENT;
	if (is_one_of(*text, ",;"))
		return SNN_VECTOR_MISSING_ELEMENT;
	return SNN_VECTOR_NOT_A_NUMBER;
}

/* The grammar is checked here because strtof also takes hexadecimal and words. */
static bool
read_number(Parser *parser, Number *number, float *value)
{
	const char *start = parser->next;
	const char *digits = start;
	bool is_scalar = take(&digits, "np.float32(") || take(&digits, "np.float64(") ||
					 take(&digits, "np.float16(");
	bool negative = take(&digits, "-") || take(&digits, MINUS_SIGN);

	if (!negative)
		take(&digits, "+");

	size_t integer_digits = strspn(digits, DIGITS);
	const char *end = digits + integer_digits;
	size_t fraction_digits = take(&end, ".") ? strspn(end, DIGITS) : 0;

	if (integer_digits + fraction_digits == 0)
		return fail(parser, diagnose_element(digits), start);
	end += fraction_digits;
	if (take(&end, "e"))
	{
		end += is_one_of(*end, "+-");
		if (!is_one_of(*end, DIGITS))
			return fail(parser, SNN_VECTOR_NOT_A_NUMBER, start);
		end += strspn(end, DIGITS);
	}
	if (is_scalar && !take(&end, ")"))
		return fail(parser, SNN_VECTOR_NOT_A_NUMBER, start);
	*number = (Number){start, integer_digits, end == digits + integer_digits,
					   digits == start && integer_digits > 0};
	*value = negative ? -strtof(digits, NULL) : strtof(digits, NULL);
	parser->next = end;
	return isfinite(*value) || fail(parser, SNN_VECTOR_OUT_OF_RANGE, start);
}

/* Reads up to the next element, or to the end of the list. */
static bool
read_gap(Parser *parser, const Number *before, Gap *gap)
{
	const char *start = parser->next;
	const char *group = start;

	if (before->is_integer && take_typeset_space(&group) && strspn(group, DIGITS) == 3)
		return fail(parser, SNN_VECTOR_DIGIT_GROUPS, before->start);
	*gap = (Gap){' ', false, skip_space(parser)};
	if (is_one_of(*parser->next, ",;"))
	{
		gap->separator = *parser->next++;
		gap->has_line_break |= skip_space(parser);
		if (at_end_of_list(parser))
			return fail(parser,
						*parser->next || !parser->depth ? SNN_VECTOR_MISSING_ELEMENT
														: SNN_VECTOR_UNCLOSED,
						parser->next);
	}
	gap->is_tight = parser->next == start + 1;
	return parser->next > start || at_end_of_list(parser) ||
		   fail(parser, SNN_VECTOR_NOT_A_NUMBER, before->start);
}

static bool
weigh_gap(Parser *parser, Evidence *evidence, const Number *before, Gap gap, const Number *after)
{
	bool tight_comma = gap.separator == ',' && gap.is_tight;
	bool between_digits = tight_comma && before->is_integer && after->starts_with_digit;
	bool could_be_decimal =
		!evidence->follows_inner_comma && after->start[after->integer_digits] != '.';
	bool inner_comma = between_digits && (could_be_decimal || after->integer_digits == 3);

	/* Nobody writes an element as 05 or 000. */
	if (between_digits && after->start[0] == '0' && after->integer_digits > 1 &&
		(before->start[0] != '0' || before->integer_digits == 1))
		return fail(parser, SNN_VECTOR_DECIMAL_COMMA, before->start);
	if (!evidence->separator)
		evidence->separator = gap.separator;
	if (gap.separator != evidence->separator && !evidence->mixed)
		evidence->mixed = after->start;
	if (inner_comma && !evidence->inner_comma)
		evidence->inner_comma = before->start;
	if (gap.has_line_break && !evidence->second_line)
		evidence->second_line = after->start;
	evidence->follows_inner_comma = inner_comma;
	evidence->commas_separate |= tight_comma && !inner_comma;
	evidence->has_loose_gap |= !tight_comma;
	evidence->has_gap_within_line |= !gap.has_line_break;
	return true;
}

static bool
check_unambiguous(Parser *parser, const Evidence *evidence)
{
	if (evidence->inner_comma && !evidence->commas_separate &&
		(evidence->has_loose_gap || (!parser->has_brackets && parser->result.count == 2)))
		return fail(parser, SNN_VECTOR_DECIMAL_COMMA, evidence->inner_comma);
	if (!parser->has_brackets && evidence->second_line && evidence->has_gap_within_line &&
		(evidence->mixed || evidence->separator != ','))
		return fail(parser, SNN_VECTOR_SEVERAL_ROWS, evidence->second_line);
	return !evidence->mixed || fail(parser, SNN_VECTOR_MIXED_SEPARATORS, evidence->mixed);
}

static bool
read_elements(Parser *parser, float *elements, size_t capacity)
{
	Evidence evidence = {0};
	Number before = {0};
	Gap gap = {0};

	while (!at_end_of_list(parser))
	{
		Number number;

		if (parser->result.count == capacity)
			return fail(parser, SNN_VECTOR_TOO_LONG, parser->next);
		if (!read_number(parser, &number, &elements[parser->result.count]) ||
			(before.start && !weigh_gap(parser, &evidence, &before, gap, &number)) ||
			!read_gap(parser, &number, &gap))
			return false;
		before = number;
		parser->result.count++;
	}
	return check_unambiguous(parser, &evidence);
}

SnnParsedVector
snn_vector_parse(const char *text, float *elements, size_t capacity)
{
	Parser parser = {.next = text};
	const char *ellipsis = strstr(text, "...");

	if (!ellipsis)
		ellipsis = strstr(text, ELLIPSIS);
	open_wrappers(&parser);
	if (ellipsis)
		fail(&parser, SNN_VECTOR_ELLIPSIS, ellipsis);
	else if (read_elements(&parser, elements, capacity) && close_wrappers(&parser) &&
			 parser.result.count == 0)
		fail(&parser, SNN_VECTOR_EMPTY, text);
	return parser.result;
}
