/*
 * A value of the type sketch.  After its varlena header it is an SNN_METRIC_HAMMING value: a uint32
 * count of bits, then the bytes, with the unused bits zero.  The upper half of the count is the
 * format's version, which is 0.
 */
#ifndef SNN_INDEX_COLUMNS_SKETCH_DATUM_H
#define SNN_INDEX_COLUMNS_SKETCH_DATUM_H

#include "fmgr.h"

#include "core/base/metric.h"
#include "core/codecs/sketch_text.h"

#define SNN_SKETCH_VERSION 0

/* A view of a sketch: bit i is bit i % 8 of bytes[i / 8]. */
typedef struct SnnSketch
{
	int bits;
	const uint8 *bytes;
} SnnSketch;

/* A new datum.  Bits past the count are dropped; a count out of range is an error. */
extern Datum snn_sketch_datum(int bits, const uint8 *bytes);

/* The same for 1 to 64 bits held in a word. */
extern Datum snn_sketch_datum_from_word(int bits, uint64 word);

/* Copies only a compressed or out-of-line datum. */
extern SnnSketch snn_sketch_from_datum(Datum datum);

/* The datum's payload, on the same terms.  It is not aligned. */
extern SnnValue snn_sketch_payload(Datum datum);

/* An error for more than 64 bits. */
extern uint64 snn_sketch_word(SnnSketch sketch);

/* Raise an error for a length out of range, lengths that differ, or an unknown version. */
extern void snn_sketch_check_length(int64 bits);
extern void snn_sketch_check_same_length(int a_bits, int b_bits);
extern void snn_sketch_check_version(uint32 version);

#define PG_GETARG_SKETCH(n) snn_sketch_from_datum(PG_GETARG_DATUM(n))

#endif
