/*
 * A space: all that the index knows of a kind of value.  It says how a value is stored, how two
 * stored values compare, and what a wide sketch is.
 *
 * A space learns twice and then never changes.  Its shift comes from the first values, before
 * any is stored.  Its encoder comes from a sample of stored values, before any has a wide sketch.
 * Each is a string of bytes that the index keeps.
 */
#ifndef SNN_CORE_SPACES_SPACE_H
#define SNN_CORE_SPACES_SPACE_H

#include <math.h>

#include "core/base/host.h"
#include "core/base/metric.h"
#include "core/kernels/quantized_panel.h"
#include "core/kernels/wide_block.h"

typedef struct SnnSpace SnnSpace;

/* Where the SQL operator's result lies.  If lower equals upper, it is exact. */
typedef struct SnnInterval
{
	double lower;
	double upper;
} SnnInterval;

/* A prepared query.  A space may extend it. */
typedef struct SnnProbe
{
	SnnValue route;	   /* the query as a stored value, which steers it through the splits */
	double cost_noise; /* the rounding error of a cost from route, beyond its relative error */
	double base_scale; /* turns the cost to a bucket's centroid into the base of its scores */
	SnnScorer scorer;  /* has no tables while the space has no encoder */

	/* (score - origin) / unit means the same in every index.  A unit of 0 says that nothing does.
	 */
	double score_origin;
	double score_unit;

	/* The variance of a sum of the scorer's weights is noise_by_base * base + table_noise. */
	double noise_by_base;
	double table_noise;
	double factor_by_span; /* the size of a typical row's factor */

	/*
	 * Rounding adds (route_square + error_square * the square of a centroid's error) times
	 * (rounding_by_base * base + rounding) to the variance of a score.
	 */
	double route_square;
	double error_square;
	double rounding_by_base;
	double rounding;

	/* Under inner product, what a ball's radius is worth beside the cost to its centroid; else 0.
	 */
	double radius_weight;
	bool aims; /* it looks for the nearest centroid, not for rows */
} SnnProbe;

/* scratch is the space's scratch_size bytes.  Only the calls that take a host allocate. */
typedef struct SnnSpaceOps
{
	/* Sets the space's sizes from its metric and length. */
	void (*describe)(SnnSpace *space);

	/* Only called if shift_size is not 0. */
	SnnValue (*train_shift)(const SnnSpace *space, const SnnHost *host, const SnnValue *values,
							int count);
	SnnValue (*train_encoder)(const SnnSpace *space, const SnnHost *host, const SnnValue *stored,
							  int count, uint64_t seed);

	/* Returns what the space's encoder member should be, or NULL if the bytes are malformed. */
	const void *(*open_encoder)(const SnnSpace *space, const SnnHost *host, SnnValue bytes);

	/*
	 * Writes stored_size bytes.  False if the value has no distance to anything.  Optional, with
	 * restore and error: without them a value is stored as it is.
	 */
	bool (*store)(const SnnSpace *space, SnnValue value, void *stored, void *scratch);
	SnnValue (*restore)(const SnnSpace *space, SnnValue stored, void *scratch);
	double (*error)(const SnnSpace *space, SnnValue stored);

	/*
	 * Only called if packed_size is not 0: a stored value in so many bytes, and back, with no loss.
	 * False if this value cannot be packed.
	 */
	bool (*pack)(const SnnSpace *space, SnnValue stored, void *packed);
	void (*unpack)(const SnnSpace *space, const void *packed, void *stored);

	/* Optional, for a value that is stored as it is: false if it has no distance to anything. */
	bool (*has_distances)(const SnnSpace *space, SnnValue value);

	/* A cost grows with the distance between stored values. */
	void (*costs)(const SnnSpace *space, SnnValue stored, const SnnValue *others, int count,
				  double *costs);

	/*
	 * A faster way to the costs of many values against the same few.  Only called if panel_size is
	 * not 0.  A panel holds from 1 to SNN_PANEL_VALUES, and gives that many costs.
	 */
	void (*fill_panel)(const SnnSpace *space, const SnnValue *stored, int count, void *panel);
	void (*panel_costs)(const SnnSpace *space, const void *panel, SnnValue stored, double *costs);

	/* The cost from the origin.  Only called for a probe with a radius_weight. */
	double (*square)(const SnnSpace *space, SnnValue stored);
	/* Times this, a change in the difference of the costs to two centroids is at most a distance.
	 */
	double (*slope)(double cost_between_centroids);

	/* Writes stored_size bytes.  Optional: without it, rows serve as centroids. */
	void (*mean)(const SnnSpace *space, const SnnValue *stored, int count, void *mean,
				 void *scratch);

	/*
	 * Optional, for sketches that are scored from an origin, and the more roughly the farther that
	 * is: whether it suits rows around a centroid, and a probe's scorer for the space's origin.
	 */
	bool (*origin_suits)(const SnnSpace *space, SnnValue centroid, double spread, void *scratch);
	void (*fill_scorer)(const SnnSpace *space, SnnProbe *probe, void *scratch);

	/* Optional, for marks.h: by how much each bit of the wide sketch is set or not. */
	void (*margins)(const SnnSpace *space, SnnValue stored, float *margins);

	/* Optional: turns the scores of centroids' marks into the priorities of their balls. */
	void (*weigh_marks)(const SnnSpace *space, const float *radii, int count, float *scores);

	/* The wide sketches of rows in the bucket that has this centroid. */
	void (*sketch)(const SnnSpace *space, SnnValue centroid, const SnnValue *stored, int count,
				   SnnWideSketch *sketches, void *scratch);

	/* NULL if the query has no distance to anything.  The probe points into the query. */
	SnnProbe *(*prepare)(const SnnSpace *space, const SnnHost *host, SnnValue query, void *scratch);
	/* A probe that only steers by costs from a stored value, to find where that belongs. */
	SnnProbe *(*aim)(const SnnSpace *space, const SnnHost *host, SnnValue stored, void *scratch);
	SnnInterval (*measure)(const SnnSpace *space, const SnnProbe *probe, SnnValue stored);

	/* Optional: the part of that interval that so many standard deviations of the errors reach. */
	SnnInterval (*estimate)(const SnnSpace *space, const SnnProbe *probe, SnnValue stored,
							double deviations);

	/*
	 * The score of a row that the operator puts at this distance, without the noise.  Optional, and
	 * NaN where scores only tend to grow with distances.
	 */
	double (*score_at)(const SnnSpace *space, const SnnProbe *probe, double distance);

	/*
	 * Optional: fills a scorer, and returns a score that no row within the distance is above.
	 * Needs the encoder.
	 */
	float (*fill_pruner)(const SnnSpace *space, const SnnProbe *probe, double distance,
						 SnnScorer *scorer, void *scratch);

	/* At most measure().lower of any row that is this far from the route. */
	double (*lower_bound)(const SnnSpace *space, const SnnProbe *probe, double distance,
						  double max_error);
} SnnSpaceOps;

struct SnnSpace
{
	const SnnSpaceOps *ops;
	const SnnMetric *metric;
	int length;			   /* dimensions or bits; 0 where values differ in length */
	double operator_error; /* see SnnColumn */
	int spared_bits;	   /* a row's coordinate is stored in 8 bits less these */

	uint32_t stored_size; /* 0 where it varies */
	uint32_t packed_size; /* 0, or less than that */
	uint32_t shift_size;
	size_t scratch_size;
	size_t panel_size;
	SnnWideFormat wide;
	bool costs_rank; /* costs from the route order rows as the operator does */
	bool native;	 /* its calls are quick and cannot fail, so a page lock may be held */
	bool squared_costs;
	bool marks;			  /* balls gather rows by their wide sketches: see marks.h */
	bool empty_centroids; /* radii would prune nothing, so no central row is looked for */
	bool inexact;		  /* only the operator itself gives its result */
	bool rounds;		  /* an interval's width comes from many small errors that point anywhere */
	double caution;		  /* divides the misses that the rule for balls is asked for */
	double least_fill;	  /* a ball below this share of a page takes no rows in a build */
	double cost_ns;		  /* roughly what one cost takes, for budgets */

	const void *shift;
	const void *encoder;

	/* For training an encoder. */
	bool has_format_3;
	bool is_hasty; /* no distance may be taken */

	/* For vectors that have left the first ones behind. */
	bool may_skip_shift; /* where that would drown them */
	SnnValue origin;	 /* a stored value in place of the encoder's, unless it is unset */
	double reach;		 /* likewise, unless it is 0 */
};

extern const SnnSpaceOps snn_vector_space;
extern const SnnSpaceOps snn_hamming_space;
extern const SnnSpaceOps snn_hyperplane_space;
extern const SnnSpaceOps snn_jaccard_space;
extern const SnnSpaceOps snn_sparse_space;
extern const SnnSpaceOps snn_maxsim_space;

extern SnnSpace snn_space_create(const SnnMetric *metric, int length, double operator_error,
								 int spared_bits);

/* The stored form, which is the value itself or is in buffer.  Its data is NULL if it has none. */
extern SnnValue snn_space_store(const SnnSpace *space, SnnValue value, void *buffer, void *scratch);
extern SnnValue snn_space_restore(const SnnSpace *space, SnnValue stored, void *scratch);
extern double snn_space_error(const SnnSpace *space, SnnValue stored);

static inline void
snn_prefetch_value(SnnValue value)
{
	for (uint32_t at = 0; at < value.size && at < 1024; at += 64)
		__builtin_prefetch((const char *) value.data + at);
}

static inline double
snn_space_cost(const SnnSpace *space, SnnValue a, SnnValue b)
{
	double cost;

	space->ops->costs(space, a, &b, 1, &cost);
	return cost;
}

/* The distance in the space's own geometry, which obeys the triangle inequality. */
static inline double
snn_space_span(const SnnSpace *space, double cost)
{
	return space->squared_costs ? sqrt(cost > 0 ? cost : 0) : cost;
}

/* Whether a value has the same wide sketch around any centroid. */
static inline bool
snn_sketches_stand_alone(const SnnSpace *space)
{
	return space->marks || !space->wide.has_factors;
}

static inline bool
snn_scores_bound_distances(const SnnSpace *space, const SnnProbe *probe)
{
	return space->ops->score_at && !isnan(space->ops->score_at(space, probe, 0));
}

/* Balls are best visited in the order of this: about the cost to the best row of each. */
extern double snn_space_priority(const SnnSpace *space, const SnnProbe *probe, SnnValue centroid,
								 double cost, double radius, double spread);

/* Turns the scores of balls' centroids into estimates of base_scale times their priorities. */
extern void snn_space_estimate_priorities(const SnnSpace *space, const SnnProbe *probe,
										  const float *radii, const float *spreads, int count,
										  float *scores);

/* The centroid of some rows that are to be scored. */
typedef struct SnnAround
{
	double cost; /* from the route */
	float spread;
	float error;
} SnnAround;

typedef struct SnnScored
{
	float least;	/* if the scores were settled */
	float lowering; /* of a typical score, below its estimate */
} SnnScored;

/* Scores rows so many standard errors below their estimates. */
extern SnnScored snn_space_score(const SnnSpace *space, const SnnProbe *probe, SnnAround around,
								 double margin, SnnScoring *scoring, float *scores);

/* For the spaces whose wide sketches have nothing to learn. */
extern SnnValue snn_train_no_encoder(const SnnSpace *space, const SnnHost *host,
									 const SnnValue *stored, int count, uint64_t seed);
extern const void *snn_open_no_encoder(const SnnSpace *space, const SnnHost *host, SnnValue bytes);

/* For the spaces that store values as they are, where a cost is the distance. */
extern void snn_whole_costs(const SnnSpace *space, SnnValue stored, const SnnValue *others,
							int count, double *costs);
extern double snn_whole_slope(double cost_between_centroids);
extern SnnProbe *snn_whole_probe(const SnnSpace *space, const SnnHost *host, SnnValue query);
extern SnnProbe *snn_whole_aim(const SnnSpace *space, const SnnHost *host, SnnValue stored,
							   void *scratch);
extern SnnInterval snn_whole_measure(const SnnSpace *space, const SnnProbe *probe, SnnValue stored);
extern double snn_whole_lower_bound(const SnnSpace *space, const SnnProbe *probe, double distance,
									double max_error);

/* An estimate from an interval whose width comes from many small errors that point anywhere. */
extern SnnInterval snn_likely_part(const SnnSpace *space, SnnInterval sure, double deviations);

/* For the spaces whose costs say nothing sure of the operator's results. */
extern double snn_no_lower_bound(const SnnSpace *space, const SnnProbe *probe, double distance,
								 double max_error);

/* With empty tables. */
extern SnnScorer snn_space_scorer(const SnnSpace *space, const SnnHost *host);

#endif
