package calendar

import (
	"testing"

	"streamd/internal/scalar"
)

func TestPartsAgreeWithCivil(t *testing.T) {
	for _, from := range []int64{-MaxDate, -800_000, -50_000, MaxDate - 150_000} {
		for days := from; days <= from+150_000; days++ {
			year, month, day := scalar.Civil(days)
			want := [...]int64{int64(year), int64(month), int64(day), int64(12*year + month - 1)}
			if got := [...]int64{yearOf(days), monthOf(days), dayOf(days), MonthNumber(days)}; got != want {
				t.Fatalf("day %d has the parts %v, want %v", days, got, want)
			}
		}
	}
}
