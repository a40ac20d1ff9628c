/*
 * A compressed set of sketches of up to 64 bits.  Its image is the same on disk and on the wire:
 * a byte each for the version, the coding, the width and the number of unused bits at the end, a
 * big-endian uint32 count, then the code of the members in ascending order, top bit first.
 */
#ifndef SNN_CORE_CODECS_SKETCH_SET_H
#define SNN_CORE_CODECS_SKETCH_SET_H

#include <stdbool.h>
#include <stdint.h>

#include "core/base/host.h"

#define SNN_SET_VERSION 0
#define SNN_SET_HEADER_BYTES 8
#define SNN_SET_MAX_WIDTH 64

/* The numbers are stored. */
typedef enum SnnCoding
{
	SNN_CODING_GAMMA,
	SNN_CODING_DELTA,
	SNN_CODING_WAH,
	SNN_CODING_SMALLEST /* a request, never stored */
} SnnCoding;

extern const char *const snn_coding_names[SNN_CODING_SMALLEST + 1];

/* Distinct sketches in ascending order. */
typedef struct SnnMembers
{
	int width; /* 0 if and only if there are none */
	size_t count;
	uint64_t *sketches;
} SnnMembers;

/* A view of an image. */
typedef struct SnnSketchSet
{
	SnnCoding coding;
	int width;
	uint32_t count;
	uint64_t code_bits;
	const uint8_t *code;
} SnnSketchSet;

/* Streams the members in ascending order.  It stays within the image whatever that holds. */
typedef struct SnnSetReader
{
	SnnSketchSet set;
	const char *problem; /* a sentence, once the code has proved invalid */
	uint64_t position;	 /* in bits */
	uint32_t members_read;
	uint64_t previous;
	uint64_t groups_read; /* WAH: with the current one */
	uint64_t group;		  /* WAH: members of the current group that are still to come */
	uint64_t full_groups; /* WAH: the rest of a fill of ones */
} SnnSetReader;

/* As many as keep the written form within 1 GB, so that every set can be dumped. */
static inline size_t
snn_set_max_count(int width)
{
	return 1000000000 / (width + 1);
}

/* WAH's 32-bit words cannot count the gaps between wider sketches. */
static inline int
snn_wah_word_bits(int width)
{
	return width <= 32 ? 32 : 64;
}

/* The first of the codings that give the fewest bits. */
extern SnnCoding snn_set_smallest_coding(SnnMembers members);

extern size_t snn_set_image_size(SnnMembers members, SnnCoding coding);

/* Fills image, which is zeroed and of the size above. */
extern void snn_set_encode(SnnMembers members, SnnCoding coding, uint8_t *image);

/* Checks the header alone.  Returns NULL, or a sentence that says what is wrong. */
extern const char *snn_set_open(const uint8_t *image, size_t size, SnnSetReader *reader);

/* False at the end, and on a problem. */
extern bool snn_set_next(SnnSetReader *reader, uint64_t *member);

/*
 * The n members nearest to query by Hamming distance, or all if there are fewer, nearest first and
 * then ascending.  One pass; memory grows with n, not with the set.
 */
extern uint64_t *snn_set_nearest(const SnnHost *host, SnnSetReader *reader, uint64_t query,
								 size_t n, size_t *found);

#endif
