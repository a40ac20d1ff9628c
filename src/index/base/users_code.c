/* A user's code is a function in any language but C, or the checks of a domain. */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "index/base/users_code.h"

bool
snn_is_users_function(Oid function)
{
	HeapTuple row = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for function %u", function);

	Oid language = ((Form_pg_proc) GETSTRUCT(row))->prolang;

	ReleaseSysCache(row);
	return language != INTERNALlanguageId && language != ClanguageId;
}

static bool
test_function(Oid function, void *context)
{
	return snn_is_users_function(function);
}

static bool
runs_users_code(Node *node, void *context)
{
	return node &&
		   (IsA(node, CoerceToDomain) || check_functions_in_node(node, test_function, NULL) ||
			expression_tree_walker(node, runs_users_code, NULL));
}

static void *
written(Relation index, AttrNumber field)
{
	bool is_null;
	Datum nodes = SysCacheGetAttr(INDEXRELID, index->rd_indextuple, field, &is_null);

	return is_null ? NULL : stringToNode(TextDatumGetCString(nodes));
}

bool
snn_column_runs_users_code(Relation index, int column)
{
	const int16 *numbers = index->rd_index->indkey.values;
	int earlier = 0;

	for (int i = 0; i < column; i++)
		earlier += numbers[i] == InvalidAttrNumber;
	return numbers[column] == InvalidAttrNumber &&
		   runs_users_code(list_nth(written(index, Anum_pg_index_indexprs), earlier), NULL);
}

bool
snn_predicate_runs_users_code(Relation index)
{
	return runs_users_code(written(index, Anum_pg_index_indpred), NULL);
}
