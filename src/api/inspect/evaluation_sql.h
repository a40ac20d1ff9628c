/* The statements of an evaluation.  Each returns the indexed values of some rows. */
#ifndef SNN_API_INSPECT_EVALUATION_SQL_H
#define SNN_API_INSPECT_EVALUATION_SQL_H

#include "api/inspect/index_argument.h"

typedef struct SnnEvaluationSql
{
	const char *value;
	const char *order; /* by the distance to $1 */
	const char *from;
	const char *predicate;
} SnnEvaluationSql;

/* The index's ordering operator. */
extern Oid snn_index_operator(Relation index);

/* They hold for the current search_path. */
extern SnnEvaluationSql snn_evaluation_sql(SnnIndexArgument argument);

/* Of about so many percent of the table's pages, the same each time. */
extern char *snn_sample_statement(const SnnEvaluationSql *sql, double percent);

/* These take a condition, or NULL. */
extern char *snn_all_rows_statement(const SnnEvaluationSql *sql, const char *condition);
extern char *snn_search_statement(const SnnEvaluationSql *sql, const char *condition, int64 limit);

#endif
