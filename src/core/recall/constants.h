/*
 * The numbers that decide how much of the true answer an approximate search of balls finds.
 * "make bench-fit" fits them to recorded searches.  Misses are 1 less the recall.
 */
#ifndef SNN_CORE_RECALL_CONSTANTS_H
#define SNN_CORE_RECALL_CONSTANTS_H

/* When enough buckets have been visited.  Lateness has no unit: see lateness.h. */
typedef struct SnnStopConstants
{
	/* The lateness allowed is limit * misses^limit_power / (1 + damping * misses). */
	double limit;
	double limit_power;
	double damping;
	double ranks_power; /* and times (ranks / 10) to this power, up to 100 ranks: it is steadier */
	double most_lateness;

	/*
	 * With two entries, fewer rows come very late.  So where all have two, the misses above grow by
	 * the share spill_leeway / (1 + spill_damping * misses).
	 */
	double spill_leeway;
	double spill_damping;

	/* Before that test, lateness is multiplied by buckets^this: a long search has a long tail. */
	double buckets_power;

	/* And by the share of the rows that is left; to a power this much below 1 if the order is
	 * random. */
	double rest_distrust;
	double fewest_left; /* rows: so few are not worth a risk */

	double fewest_buckets; /* a few may come in the right order by chance */
	double spare_holders;  /* buckets that count in full, beyond those with the best rows */
	double tail;		   /* times as many buckets count with falling weights */

	/* The rule is asked again after this share of more rows, or this share of what it lacks. */
	double growth;
	double leap;

	double least_matches; /* rows for each rank that must have met a predicate */

	/* A ball repeats the one before if both of these shares of its distance from the query hold. */
	double repeat_spread; /* its spread is less */
	double repeat_gap;	  /* its centroid is nearer to that one's */
} SnnStopConstants;

/* Which candidates get their distance. */
typedef struct SnnRerankConstants
{
	/* A score is lowered by margin + margin_slope * ln(0.05 / misses) standard errors. */
	double margin;
	double margin_slope;
	double hand_set_margin; /* standard errors, where the user has set the number of candidates */
	double bound_margin;	/* standard errors, where a miss would make the answer shorter */
	double spare_margin;	/* standard errors more, for the rounding of stored values */

	/* Where scores have no known error, rows are measured until their lateness is low enough. */
	double limit;		/* for each unit of misses */
	double ranks_power; /* as for buckets */
	double tail;		/* times as many rows as ranks count */
} SnnRerankConstants;

/* The fitting program's own build makes them variable. */
#ifndef SNN_FITTED
#define SNN_FITTED const
#endif

extern SNN_FITTED SnnStopConstants snn_stop_constants;
extern SNN_FITTED SnnRerankConstants snn_rerank_constants;

#endif
