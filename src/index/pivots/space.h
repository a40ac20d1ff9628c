/* The space of a pivot set: its operator class, and how SQL values of other types enter it. */
#ifndef SNN_INDEX_PIVOTS_SPACE_H
#define SNN_INDEX_PIVOTS_SPACE_H

#include "nodes/execnodes.h"

#include "index/columns/column.h"
#include "index/pivots/catalog.h"

typedef struct SnnPivotSpace
{
	SnnColumn *column;
	Oid opclass;
	Oid type;		 /* of the datums that the column decodes */
	ExprState *cast; /* from the given type to that one; NULL if none is needed */
	ExprContext *cast_context;
} SnnPivotSpace;

/* The space for values of a type under a named operator class, or its default for NULL. */
extern SnnPivotSpace snn_pivot_space_new(Oid given, const char *opclass);

/*
 * A stored set's space for values of a type.  A set of vectors takes every type of vector.  Text
 * is read as a literal of the set's type.
 */
extern SnnPivotSpace snn_pivot_space_of_set(const SnnSetRow *set, Oid given);

/* Records the space in a new set. */
extern void snn_pivot_space_describe(const SnnPivotSpace *space, SnnSetRow *set);

/* Decodes a datum of the given type, and checks its length unless dimensions is 0. */
extern SnnValue snn_pivot_space_value(const SnnPivotSpace *space, Datum datum, int dimensions);

/* Raises an error unless this version can read the set and the column has its metric. */
extern void snn_pivot_space_check(const SnnSetRow *set, const SnnColumn *column);

#endif
