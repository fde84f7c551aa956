package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
)

const pollEvery, patience = 3 * time.Millisecond, time.Minute

// timeline has an instant for each transaction of each store. A store has one writer, and each of
// its transactions adds one order, so its count in the sink tells which of them have arrived.
type timeline [stores][]time.Time

// latency times each transaction from just before its COMMIT is sent to the end of the first poll
// that shows it. The load keeps to its schedule whatever the sink does.
func (s shop) latency(rate, seconds int) (figures, error) {
	s.db.SetMaxIdleConns(stores + 1)
	before, err := s.counts(context.Background())
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Duration(seconds)*time.Second+patience)
	defer cancel()
	group, ctx := errgroup.WithContext(ctx)
	var committed, seen timeline
	start, each := time.Now(), max(1, rate*seconds/stores)
	for store := range stores {
		group.Go(func() error {
			random := rand.New(rand.NewPCG(2, uint64(store)))
			for n := store; n < each*stores && ctx.Err() == nil; n += stores {
				time.Sleep(time.Until(start.Add(time.Duration(n) * time.Second / time.Duration(rate))))
				err := s.transact(func() { committed[store] = append(committed[store], time.Now()) },
					"INSERT INTO orders VALUES "+s.newOrder(random, s.orders+1+n, store), fmt.Sprint(advance, "(", 1+random.IntN(s.orders), ")"))
				if err != nil {
					return err
				}
			}
			return ctx.Err()
		})
	}
	group.Go(func() error { return s.poll(ctx, before, each*stores, &seen) })
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return summarize(start, committed, seen), nil
}

// counts gives each store's number of orders in the sink.
func (s shop) counts(ctx context.Context) (counts [stores]int, err error) {
	rows, err := s.db.QueryContext(ctx, "SELECT store_id, sum(orders) FROM marts.revenue GROUP BY store_id")
	if err != nil {
		return counts, err
	}
	defer rows.Close()
	for rows.Next() {
		var store, count int
		if err := rows.Scan(&store, &count); err != nil {
			return counts, err
		}
		counts[store] = count
	}
	return counts, rows.Err()
}

func (s shop) poll(ctx context.Context, before [stores]int, awaited int, seen *timeline) error {
	for ; awaited > 0; time.Sleep(pollEvery) {
		counts, err := s.counts(ctx)
		if err != nil {
			return fmt.Errorf("with %d transactions yet to reach the sink: %w", awaited, err)
		}
		now := time.Now()
		for store, count := range counts {
			for ; len(seen[store]) < count-before[store]; awaited-- {
				seen[store] = append(seen[store], now)
			}
		}
	}
	return nil
}

func summarize(start time.Time, committed, seen timeline) figures {
	var waits []time.Duration
	var span time.Duration
	for store, instants := range committed {
		for i, at := range instants {
			waits, span = append(waits, seen[store][i].Sub(at)), max(span, at.Sub(start))
		}
	}
	slices.Sort(waits)
	count := float64(len(waits))
	quantile := func(share float64) float64 { return waits[int(math.Ceil(share*count))-1].Seconds() }
	return figures{"transactions": count, "rate": count / span.Seconds(), "median": quantile(0.5), "p99": quantile(0.99), "worst": quantile(1)}
}
