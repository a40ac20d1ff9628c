/* A value of the type sketchset: a varlena header, then the image of core/codecs/sketch_set.h. */
#ifndef SNN_API_TYPES_SKETCHSET_H
#define SNN_API_TYPES_SKETCHSET_H

#include "fmgr.h"

#include "core/codecs/sketch_set.h"
#include "index/columns/sketch_datum.h"

/* Gathers sketches in any order, with repeats.  It starts zeroed, but for its context. */
typedef struct SnnSetBuilder
{
	MemoryContext context;
	SnnMembers members; /* in no order until finished */
	size_t capacity;
} SnnSetBuilder;

extern void snn_set_builder_add(SnnSetBuilder *builder, SnnSketch sketch);

/* More sketches may be added afterwards. */
extern Datum snn_set_builder_finish(SnnSetBuilder *builder, SnnCoding coding);

extern SnnCoding snn_coding_from_name(const char *name, size_t length);

extern SnnSetReader snn_sketchset_reader(Datum datum);

/* Raises an error if the reader has met a problem. */
extern void snn_sketchset_check(const SnnSetReader *reader);

/* Like snn_set_next, but a problem is an error and the statement can be cancelled. */
extern bool snn_sketchset_next(SnnSetReader *reader, uint64_t *member);

#endif
