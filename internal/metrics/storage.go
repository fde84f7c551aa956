package metrics

import "streamd/internal/storage"

var (
	storageRequests = describe("storage_requests_total", "Requests to S3, HDFS or MySQL, retries included.", "store")
	storageFailures = describe("storage_failures_total", "Requests that found the store unreachable or overloaded.", "store")
	storageUp       = describe("storage_up", "1 if the store answered the last request, and otherwise 0.", "store")
)

// stores reports on the remote stores, also while the run waits for one.
func (s samples) stores() {
	for _, h := range storage.Healths() {
		up := 1.0
		if h.Away.Load() {
			up = 0
		}
		s.counter(storageRequests, float64(h.Requests.Load()), h.Root)
		s.counter(storageFailures, float64(h.Failures.Load()), h.Root)
		s.gauge(storageUp, up, h.Root)
	}
}
