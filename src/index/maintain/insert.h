/* The access method's callback for an insert. */
#ifndef SNN_INDEX_MAINTAIN_INSERT_H
#define SNN_INDEX_MAINTAIN_INSERT_H

#include "access/genam.h"
#include "nodes/execnodes.h"

extern bool snn_insert(Relation relation, Datum *values, bool *isnull, ItemPointer tid,
					   Relation heap, IndexUniqueCheck unique, bool unchanged, IndexInfo *info);

#endif
