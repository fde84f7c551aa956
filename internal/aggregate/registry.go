package aggregate

// function is one entry of the registry, which also yields docs/aggregates.md.
type function struct {
	names  []string // the main name, then aliases
	params params
	build  func(call) Accumulator
	gives  string

	undo    undo
	ordered bool
	// keepsNulls is set if rows with a NULL argument reach the accumulator.
	keepsNulls bool
}

// undo is how a function takes a row back.
type undo int

const (
	never    undo = iota
	byWeight      // its accumulator takes negative weights
	byTwin        // its accumulator's retracting twin does
	byValues      // it picks one row, and the caller keeps the others
)

var functions = []function{
	{names: []string{"count"}, params: countParams, build: newCount, undo: byWeight,
		gives: "The number of rows, or of values, as a BIGINT."},
	{names: []string{"count_rows"}, params: rowParams, build: newCount, undo: byWeight, keepsNulls: true,
		gives: "The number of rows, even with NULLs. With `DISTINCT`, of combinations: also written `count(DISTINCT (x, y))`."},
	{names: []string{"count_if", "countif"}, params: countIfParams, build: newSum, undo: byWeight,
		gives: "The number of true values, as a DECIMAL(38,0)."},
	{names: []string{"approx_count_distinct"}, params: sketchParams, build: newSketch,
		gives: "The number of distinct values, as a BIGINT: exact below 1,024, then with a standard error of 3%."},
	{names: []string{"sum"}, params: sumParams, build: newSum, undo: byWeight,
		gives: "The total: a DOUBLE for doubles, else an exact DECIMAL of 38 digits with the scale of `x`."},
	{names: []string{"avg", "mean"}, params: avgParams, build: newAverage, undo: byWeight,
		gives: "The mean: a DOUBLE for numbers, a TIMESTAMP for dates, else the type of `x`."},
	{names: []string{"product"}, params: oneDouble, build: newProduct, gives: "The product, as a DOUBLE."},

	{names: []string{"min"}, params: anyValue, build: newExtreme(false), undo: byValues, gives: "The least value."},
	{names: []string{"max"}, params: anyValue, build: newExtreme(true), undo: byValues, gives: "The greatest value."},
	{names: []string{"arg_min", "argmin", "min_by"}, params: valueAndKey, build: newExtreme(false), undo: byValues, ordered: true,
		gives: "`x` of the first row with the least `key`."},
	{names: []string{"arg_max", "argmax", "max_by"}, params: valueAndKey, build: newExtreme(true), undo: byValues, ordered: true,
		gives: "`x` of the first row with the greatest `key`."},
	{names: []string{"any_value"}, params: anyValue, build: newFirst, undo: byValues, ordered: true,
		gives: "The first value that is not NULL."},
	{names: []string{"first", "arbitrary"}, params: anyValue, build: newFirst, ordered: true, keepsNulls: true,
		gives: "The first value, even if NULL."},
	{names: []string{"last"}, params: anyValue, build: newLast, ordered: true, keepsNulls: true,
		gives: "The last value, even if NULL."},

	{names: []string{"bool_and"}, params: oneBoolean, build: newBoolAnd, undo: byWeight,
		gives: "Whether every value is true."},
	{names: []string{"bool_or"}, params: oneBoolean, build: newBoolOr, undo: byWeight,
		gives: "Whether some value is true."},
	{names: []string{"bit_and"}, params: oneInteger, build: newBitAnd, undo: byTwin,
		gives: "The bits set in every value."},
	{names: []string{"bit_or"}, params: oneInteger, build: newBitOr, undo: byTwin,
		gives: "The bits set in some value."},
	{names: []string{"bit_xor"}, params: oneInteger, build: newBitXor, undo: byTwin,
		gives: "The bits set in an odd number of values."},

	{names: []string{"var_samp", "variance"}, params: oneDouble, build: newSpread(1, false), undo: byTwin,
		gives: "The sample variance; NULL for one value."},
	{names: []string{"var_pop"}, params: oneDouble, build: newSpread(0, false), undo: byTwin, gives: "The population variance."},
	{names: []string{"stddev_samp", "stddev"}, params: oneDouble, build: newSpread(1, true), undo: byTwin,
		gives: "The sample standard deviation; NULL for one value."},
	{names: []string{"stddev_pop"}, params: oneDouble, build: newSpread(0, true), undo: byTwin,
		gives: "The population standard deviation."},
	{names: []string{"sem"}, params: oneDouble, build: newPaired(standardError), undo: byTwin,
		gives: "The standard error of the mean: `stddev_pop(x) / sqrt(count(x))`."},
	{names: []string{"skewness"}, params: oneDouble, build: newShape(skewness), undo: byTwin,
		gives: "The sample skewness; NULL for fewer than three values, or if `x` is constant."},
	{names: []string{"kurtosis"}, params: oneDouble, build: newShape(sampleKurtosis), undo: byTwin,
		gives: "The sample excess kurtosis; NULL for fewer than four values, or if `x` is constant."},
	{names: []string{"kurtosis_pop"}, params: oneDouble, build: newShape(populationKurtosis), undo: byTwin,
		gives: "The population excess kurtosis; NULL if `x` is constant."},
	{names: []string{"covar_samp"}, params: twoDoubles, build: newPaired(sampleCovariance), undo: byTwin,
		gives: "The sample covariance; NULL for one pair."},
	{names: []string{"covar_pop"}, params: twoDoubles, build: newPaired(covariance), undo: byTwin, gives: "The population covariance."},
	{names: []string{"corr"}, params: twoDoubles, build: newPaired(correlation), undo: byTwin,
		gives: "Pearson's correlation; NaN if `x` or `y` is constant."},
	{names: []string{"regr_slope"}, params: twoDoubles, build: newPaired(slope), undo: byTwin,
		gives: "The slope of the least-squares line; NaN if `x` is constant."},
	{names: []string{"regr_intercept"}, params: twoDoubles, build: newPaired(intercept), undo: byTwin,
		gives: "That line's value at 0; NULL if `x` is constant."},
	{names: []string{"regr_r2"}, params: twoDoubles, build: newPaired(determination), undo: byTwin,
		gives: "The share of the variance of `y` that the line explains; NULL if `x` is constant."},
	{names: []string{"regr_count"}, params: pairCountParams, build: newCount, undo: byWeight,
		gives: "The number of pairs, as a BIGINT."},
	{names: []string{"regr_avgx"}, params: twoDoubles, build: newPaired(func(m moments) (float64, bool) { return m.meanX, true }), undo: byTwin,
		gives: "The mean of the pairs' `x`."},
	{names: []string{"regr_avgy"}, params: twoDoubles, build: newPaired(func(m moments) (float64, bool) { return m.meanY, true }), undo: byTwin,
		gives: "The mean of the pairs' `y`."},
	{names: []string{"regr_sxx"}, params: twoDoubles, build: newPaired(func(m moments) (float64, bool) { return m.xx, true }), undo: byTwin,
		gives: "The sum of the squared deviations of `x` from its mean."},
	{names: []string{"regr_syy"}, params: twoDoubles, build: newPaired(func(m moments) (float64, bool) { return m.yy, true }), undo: byTwin,
		gives: "The same for `y`."},
	{names: []string{"regr_sxy"}, params: twoDoubles, build: newPaired(func(m moments) (float64, bool) { return m.xy, true }), undo: byTwin,
		gives: "The sum of the products of the two deviations."},

	{names: []string{"median"}, params: medianParams, build: newMedian,
		gives: "`quantile_cont(x, 0.5)`, or `quantile_disc(x, 0.5)` for text, blobs and booleans."},
	{names: []string{"quantile_cont"}, params: continuousParams, build: newContinuous,
		gives: "The interpolated quantile: a DOUBLE for integers, a TIMESTAMP for dates, else the type of `x`."},
	{names: []string{"quantile_disc", "quantile", "approx_quantile"}, params: discreteParams, build: newDiscrete,
		gives: "The first value, in sorted order, that has the share `q` of the values at or before it."},
	{names: []string{"mode"}, params: anyValue, build: newMode, gives: "The most frequent value; the least of them in a tie."},
	{names: []string{"string_agg", "group_concat", "listagg"}, params: joinParams, build: newJoin, ordered: true,
		gives: "The values as text, joined by the separator, which is a comma by default."},
}
