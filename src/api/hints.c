/* The log's hook sees an error before the client does.  Only a missing hint is filled in. */
#include "postgres.h"

#include "tcop/tcopprot.h"

#include "api/hints.h"

#define NUMBER_CHARACTERS "0123456789+-.eE "

typedef struct ClassHint
{
	const char *part; /* of the class's name */
	const char *hint;
} ClassHint;

#define FOR_PGVECTOR                                                                               \
	"Run CREATE EXTENSION sketchnn_vector CASCADE, or ALTER EXTENSION sketchnn_vector UPDATE. It has pgvector's classes."

static const ClassHint class_hints[] = {
	{"maxsim_ops",
	 "The classes for @# are real_maxsim_ops, vector_maxsim_ops and halfvec_maxsim_ops. They come with ALTER EXTENSION sketchnn UPDATE."},
	{"trgm_ops",
	 "For the order of pg_trgm's <->, run CREATE EXTENSION sketchnn_trgm CASCADE and use text_trgm_ops."},
	{"citext_", "Run CREATE EXTENSION sketchnn_citext CASCADE. Its class is citext_edit_ops."},
	{"vector_", FOR_PGVECTOR},
	{"vec_", FOR_PGVECTOR},
	{"bit_", FOR_PGVECTOR},
	{"",
	 "In psql, \\dAc sketchnn lists the classes. Those for real[] are real_l2_ops, real_cosine_ops, real_ip_ops and real_l1_ops."}};

static emit_log_hook_type earlier_hook;

static bool
is_message(const ErrorData *error, const char *id)
{
	return error->message_id && strcmp(error->message_id, id) == 0;
}

/* An array's bounds also start with a bracket, but have a colon or an equals sign. */
static bool
is_bracketed_vector(const char *message)
{
	const char *start = strchr(message, '[');
	size_t length = start ? strspn(start + 1, NUMBER_CHARACTERS) : 0;

	return length > 0 && !strpbrk(start, "{:=") &&
		   (start[1 + length] == ',' || start[1 + length] == ']');
}

static const char *
hint_for(const ErrorData *error)
{
	if (is_message(error, "malformed array literal: \"%s\"") && is_bracketed_vector(error->message))
		return "Write a vector as '{1,2,3}', or convert it with sketchnn_array('[1,2,3]').";
	if (is_message(error, "operator class \"%s\" does not accept data type %s") &&
		strstr(error->message, "real[]") && debug_query_string &&
		strstr(debug_query_string, "sketchnn"))
		return class_hints[lengthof(class_hints) - 1].hint;
	if (!is_message(error, "operator class \"%s\" does not exist for access method \"%s\"") ||
		!strstr(error->message, "sketchnn"))
		return NULL;

	const ClassHint *each = class_hints;

	while (!strstr(error->message, each->part))
		each++;
	return each->hint;
}

static void
add_hint(ErrorData *error)
{
	const char *hint =
		error->elevel == ERROR && error->message && !error->hint ? hint_for(error) : NULL;

	if (hint)
		error->hint = MemoryContextStrdup(error->assoc_context, hint);
	if (earlier_hook)
		earlier_hook(error);
}

void
snn_hints_register(void)
{
	earlier_hook = emit_log_hook;
	emit_log_hook = add_hint;
}
