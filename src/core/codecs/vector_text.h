/* Reads a vector as people paste it, and refuses whatever could be read in two ways. */
#ifndef SNN_CORE_CODECS_VECTOR_TEXT_H
#define SNN_CORE_CODECS_VECTOR_TEXT_H

#include <stddef.h>

typedef enum SnnVectorProblem
{
	SNN_VECTOR_OK,
	SNN_VECTOR_EMPTY,
	SNN_VECTOR_TOO_LONG,
	SNN_VECTOR_NOT_A_NUMBER,
	SNN_VECTOR_QUOTED_ELEMENT,
	SNN_VECTOR_NOT_FINITE,
	SNN_VECTOR_NULL_ELEMENT,
	SNN_VECTOR_OUT_OF_RANGE,
	SNN_VECTOR_MISSING_ELEMENT,
	SNN_VECTOR_NESTED,
	SNN_VECTOR_ELLIPSIS,
	SNN_VECTOR_UNCLOSED,
	SNN_VECTOR_TRAILING_TEXT,
	SNN_VECTOR_DECIMAL_COMMA,
	SNN_VECTOR_DIGIT_GROUPS,
	SNN_VECTOR_MIXED_SEPARATORS,
	SNN_VECTOR_SEVERAL_ROWS
} SnnVectorProblem;

typedef struct SnnParsedVector
{
	SnnVectorProblem problem;
	const char *place; /* of the problem, within the text */
	size_t count;
} SnnParsedVector;

/* The text is in UTF-8 and the numeric locale is C.  Up to capacity elements are stored. */
extern SnnParsedVector snn_vector_parse(const char *text, float *elements, size_t capacity);

#endif
