/* Columns under a user's own distance function. */
#ifndef SNN_INDEX_COLUMNS_CUSTOM_H
#define SNN_INDEX_COLUMNS_CUSTOM_H

#include "index/columns/column.h"

/* The column of a class that has only a distance function. */
extern SnnColumn *snn_custom_column(Oid type, Oid distance_function, Oid collation);
extern Datum snn_custom_datum(const SnnColumn *column, SnnValue value);

/* Whether the function takes two values of the type and returns one number. */
extern bool snn_is_distance_function(Oid function, Oid type);

/* For calling such a function, and reading its result. */
extern FmgrInfo *snn_prepare_distance_function(Oid function, Oid type, Oid result_type,
											   Oid collation);
extern double snn_number_as_double(Datum number, Oid type);

#endif
