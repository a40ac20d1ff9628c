/* The table of training methods. */
#include <strings.h>

#include "core/pivots/train.h"
#include "core/pivots/trainer.h"

#define ROWS_PER_BUCKET 100

/* A bucket's own pivots suit its rows better than shared ones do, and leave no page half-read. */
#define ROWS_PER_SPLIT_BUCKET 50000
#define MIN_DEFAULT_WIDTH 4

static const struct
{
	const char *name;
	bool needs_coordinates;
	void (*train)(const SnnTrainer *trainer, SnnPivot *pivots);
} methods[] = {
	[SNN_METHOD_PRINCIPAL] = {"principal", true, snn_train_principal},
	[SNN_METHOD_QBP] = {"qbp", true, snn_train_qbp},
	[SNN_METHOD_AIR] = {"air", true, snn_train_air},
	[SNN_METHOD_RANDOM] = {"random", false, snn_train_random},
	[SNN_METHOD_RF01] = {"rf01", false, snn_train_rf01},
	[SNN_METHOD_QBP_BALANCED] = {"qbp_balanced", true, snn_train_qbp_balanced},
	[SNN_METHOD_AIR_QBP] = {"air_qbp", true, snn_train_air_qbp},
	[SNN_METHOD_RF01_PLAIN] = {"rf01_plain", false, snn_train_rf01_plain},
};

bool
snn_method_parse(const char *name, SnnMethod *method)
{
	for (size_t i = 0; i < sizeof(methods) / sizeof(methods[0]); i++)
	{
		if (strcasecmp(name, methods[i].name) == 0)
		{
			*method = (SnnMethod) i;
			return true;
		}
	}
	return false;
}

const char *
snn_method_name(SnnMethod method)
{
	return methods[method].name;
}

SnnMethod
snn_method_default(const SnnMetric *metric)
{
	return snn_metric_is_vector(metric) ? SNN_METHOD_PRINCIPAL : SNN_METHOD_RF01;
}

bool
snn_method_applies(SnnMethod method, const SnnMetric *metric)
{
	return snn_metric_is_vector(metric) || !methods[method].needs_coordinates;
}

int
snn_default_width(double rows, bool split)
{
	double width = round(log2(fmax(rows, 1) / (split ? ROWS_PER_SPLIT_BUCKET : ROWS_PER_BUCKET)));

	return (int) fmin(fmax(width, MIN_DEFAULT_WIDTH), SNN_MAX_NARROW_BITS);
}

SnnPivotSet
snn_train(const SnnHost *host, const SnnMetric *metric, const SnnValue *sample, size_t count,
		  const SnnTraining *training)
{
	SnnPivotSet set = {training->width, host->alloc(training->width * sizeof(SnnPivot))};
	SnnTrainer trainer = {.host = *host,
						  .metric = metric,
						  .sample = sample,
						  .count = count,
						  .width = training->width,
						  .trials = training->trials,
						  .seed = training->seed,
						  .judges = training->judges};
	size_t bytes = 0;

	if (set.width == 0 || count == 0)
		return set;
	for (size_t row = 0; row < count; row++)
	{
		bytes += sample[row].size;
		if (trainer.host.threads > 1 && !snn_metric_thread_safe(metric, sample[row]))
			trainer.host.threads = 1;
	}
	trainer.mean_size = bytes > count ? bytes / count : 1;
	if (snn_metric_is_vector(metric))
		trainer.dimensions = (int) (sample[0].size / sizeof(float));
	methods[training->method].train(&trainer, set.pivots);
	return set;
}
