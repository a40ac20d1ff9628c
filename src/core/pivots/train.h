/* Choosing pivots from a sample of values. */
#ifndef SNN_CORE_PIVOTS_TRAIN_H
#define SNN_CORE_PIVOTS_TRAIN_H

#include "core/pivots/pivots.h"

#define SNN_MAX_TRIALS 1000000

typedef enum SnnMethod
{
	SNN_METHOD_PRINCIPAL,
	SNN_METHOD_QBP,
	SNN_METHOD_AIR,
	SNN_METHOD_RANDOM,
	SNN_METHOD_RF01,
	SNN_METHOD_QBP_BALANCED,
	SNN_METHOD_AIR_QBP,
	SNN_METHOD_RF01_PLAIN
} SnnMethod;

#define SNN_METHOD_NAMES "principal, qbp, qbp_balanced, air, air_qbp, random, rf01 and rf01_plain"

typedef struct SnnTraining
{
	SnnMethod method;
	int width;
	int trials; /* 0 takes the method's default */
	uint64_t seed;
	int judges; /* the most rows on which rf01 tries a pair; 0 takes its default */
} SnnTraining;

/* False for an unknown name. */
extern bool snn_method_parse(const char *name, SnnMethod *method);
extern const char *snn_method_name(SnnMethod method);
extern SnnMethod snn_method_default(const SnnMetric *metric);

/* False where the method needs coordinates and the space has none. */
extern bool snn_method_applies(SnnMethod method, const SnnMetric *metric);

/* The width of a narrow sketch for so many rows, whose buckets are split further or not. */
extern int snn_default_width(double rows, bool split);

/*
 * Trains exactly training->width pivots on count >= 1 values in random order.  The set owns
 * copies of its values.  One seed gives one result, whatever the thread count.
 */
extern SnnPivotSet snn_train(const SnnHost *host, const SnnMetric *metric, const SnnValue *sample,
							 size_t count, const SnnTraining *training);

#endif
