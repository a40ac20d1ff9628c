/* The operands get the operator's own types, so that no other role's overload is a better match. */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_operator.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"
#include "utils/syscache.h"

#include "api/inspect/evaluation_sql.h"
#include "index/columns/keys.h"

Oid
snn_index_operator(Relation index)
{
	int column = snn_distance_column(index);
	Oid input = index->rd_opcintype[column];
	Oid member = get_opfamily_member(index->rd_opfamily[column], input, input, 1);

	if (!OidIsValid(member))
		ereport(ERROR, (errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
						errmsg("operator class of index \"%s\" has no operator",
							   RelationGetRelationName(index))));
	return member;
}

static char *
order_by(Relation index, const char *value)
{
	int column = snn_distance_column(index);
	Oid input = index->rd_opcintype[column];
	Oid collation = index->rd_indcollation[column];
	const char *cast = IsPolymorphicType(input)
						   ? ""
						   : psprintf("::%s", format_type_extended(input, -1,
																   FORMAT_TYPE_TYPEMOD_GIVEN |
																	   FORMAT_TYPE_FORCE_QUALIFY));
	HeapTuple row = SearchSysCache1(OPEROID, ObjectIdGetDatum(snn_index_operator(index)));
	const FormData_pg_operator *form = (Form_pg_operator) GETSTRUCT(row);
	char *order = psprintf("(%s)%s OPERATOR(%s.%s) $1%s%s%s", value, cast,
						   quote_identifier(get_namespace_name(form->oprnamespace)),
						   NameStr(form->oprname), cast, collation ? " COLLATE " : "",
						   collation ? generate_collation_name(collation) : "");

	ReleaseSysCache(row);
	return order;
}

SnnEvaluationSql
snn_evaluation_sql(SnnIndexArgument argument)
{
	Relation table = argument.table;
	const char *name = RelationGetRelationName(table);
	List *context = deparse_context_for(name, RelationGetRelid(table));
	List *predicate = RelationGetIndexPredicate(argument.index);
	int column = snn_distance_column(argument.index);
	Expr *expression = snn_column_expression(argument.index, column);
	const char *value =
		expression
			? deparse_expression((Node *) expression, context, false, true)
			: quote_identifier(get_attname(RelationGetRelid(table),
										   argument.index->rd_index->indkey.values[column], false));
	bool has_heirs = table->rd_rel->relhassubclass && table->rd_rel->relkind == RELKIND_RELATION;

	return (SnnEvaluationSql){
		value, order_by(argument.index, value),
		psprintf("%s%s", has_heirs ? "ONLY " : "",
				 quote_qualified_identifier(get_namespace_name(RelationGetNamespace(table)), name)),
		predicate ? deparse_expression((Node *) make_ands_explicit(predicate), context, false, true)
				  : "true"};
}

char *
snn_sample_statement(const SnnEvaluationSql *sql, double percent)
{
	return psprintf(
		"SELECT %s FROM %s %s WHERE %s", sql->value, sql->from,
		percent < 100 ? psprintf("TABLESAMPLE pg_catalog.system (%g) REPEATABLE (0)", percent) : "",
		sql->predicate);
}

char *
snn_all_rows_statement(const SnnEvaluationSql *sql, const char *condition)
{
	return psprintf("SELECT %s FROM %s WHERE (%s) AND (%s\n)", sql->value, sql->from,
					sql->predicate, condition ? condition : "true");
}

char *
snn_search_statement(const SnnEvaluationSql *sql, const char *condition, int64 limit)
{
	return psprintf("%s ORDER BY %s LIMIT " INT64_FORMAT, snn_all_rows_statement(sql, condition),
					sql->order, limit);
}
