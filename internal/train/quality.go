package train

import (
	"cmp"
	"math"
	"slices"

	"streamd/internal/model"
)

// Quality is how well scores tell the classes of the test side apart.
type Quality struct {
	AUC              float64   `json:"auc"`
	AveragePrecision float64   `json:"average_precision"`
	Confusion        Confusion `json:"confusion"`
}

// Confusion counts rows as flagged if their score reaches the threshold.
type Confusion struct {
	Threshold     float64 `json:"threshold"`
	TruePositive  int     `json:"true_positive"`
	FalsePositive int     `json:"false_positive"`
	FalseNegative int     `json:"false_negative"`
	TrueNegative  int     `json:"true_negative"`
}

// measure needs both classes, and scores of 32 bits from 0 to 1. Rows of equal score pass a threshold
// together, as in scikit-learn: the ROC curve crosses them in a straight line, and the average
// precision does not interpolate.
func measure(scores []float64, labels []bool, threshold float64) (q Quality) {
	ranks := make([]uint32, len(scores))
	for i, score := range scores {
		if ranks[i] = math.Float32bits(float32(score)) << 1; labels[i] {
			ranks[i]++
		}
	}
	ranks = sortRanks(ranks)
	var above, flagged Count
	for i := len(ranks) - 1; i >= 0; {
		var tied Count
		score := ranks[i] >> 1
		for ; i >= 0 && ranks[i]>>1 == score; i-- {
			tied.Positive += int(ranks[i] & 1)
			tied.Negative += int(^ranks[i] & 1)
		}
		q.AUC += float64(tied.Negative) * (float64(above.Positive) + float64(tied.Positive)/2)
		above = Count{above.Positive + tied.Positive, above.Negative + tied.Negative}
		q.AveragePrecision += float64(tied.Positive) * float64(above.Positive) / float64(above.rows())
		if float64(math.Float32frombits(score)) >= threshold {
			flagged = above
		}
	}
	q.AUC /= float64(above.Positive) * float64(above.Negative)
	q.AveragePrecision /= float64(above.Positive)
	q.Confusion = Confusion{threshold, flagged.Positive, flagged.Negative, above.Positive - flagged.Positive, above.Negative - flagged.Negative}
	return q
}

// Importance is what the splits by one feature have done.
type Importance struct {
	Feature string `json:"feature"`
	// Share is their part of the gain of all splits.
	Share  float64 `json:"gain_share"`
	Splits int     `json:"splits"`
}

func importance(m *model.Model) []Importance {
	features, total := make([]Importance, len(m.Features)), 0.0
	for _, tree := range m.Trees {
		for _, node := range tree {
			if !node.IsLeaf() {
				features[node.Feature].Share += float64(node.Gain)
				features[node.Feature].Splits++
				total += float64(node.Gain)
			}
		}
	}
	for i := range features {
		features[i].Feature, features[i].Share = m.Features[i].Name, features[i].Share/total
	}
	slices.SortStableFunc(features, func(a, b Importance) int { return cmp.Compare(b.Share, a.Share) })
	return features
}
