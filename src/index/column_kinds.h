/* What column.c shares with the files that make each kind of column. */
#ifndef SNN_COLUMN_KINDS_H
#define SNN_COLUMN_KINDS_H

#include "index/column.h"

/*
 * Support function SNN_PROC_COLUMN is given a pointer to the OID of the column's type, and returns
 * a new column with its metric and its decode set.
 */
#define PG_GETARG_COLUMN_TYPE() (*(const Oid *) PG_GETARG_POINTER(0))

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
