/* People who come from pgvector or pg_trgm name the classes that they know. */
#include "postgres.h"

#include "catalog/namespace.h"
#include "commands/defrem.h"
#include "tcop/pquery.h"
#include "utils/catcache.h"
#include "utils/syscache.h"

#include "index/columns/missing_class.h"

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

void
snn_report_missing_class(List *name)
{
	const ClassHint *each = class_hints;

	while (!strstr(strVal(llast(name)), each->part))
		each++;
	ereport(ERROR, (errcode(ERRCODE_UNDEFINED_OBJECT),
					errmsg("operator class \"%s\" does not exist for access method \"sketchnn\"",
						   NameListToString(name)),
					errhint("%s", each->hint)));
	pg_unreachable();
}

/* The statement's own search_path may not be in force. */
static bool
exists_in_any_schema(List *name)
{
	CatCList *classes =
		SearchSysCacheList2(CLAAMNAMENSP, ObjectIdGetDatum(get_index_am_oid("sketchnn", false)),
							CStringGetDatum(strVal(llast(name))));
	bool exists = classes->n_members > 0;

	ReleaseSysCacheList(classes);
	return exists;
}

void
snn_check_classes_of_statement(void)
{
	ListCell *cell;

	if (!ActivePortal || list_length(ActivePortal->stmts) != 1)
		return;

	const IndexStmt *statement =
		(IndexStmt *) linitial_node(PlannedStmt, ActivePortal->stmts)->utilityStmt;

	if (!statement || !IsA(statement, IndexStmt) ||
		strcmp(statement->accessMethod, "sketchnn") != 0)
		return;
	foreach (cell, statement->indexParams)
	{
		List *name = lfirst_node(IndexElem, cell)->opclass;

		if (name && !exists_in_any_schema(name))
			snn_report_missing_class(name);
	}
}
