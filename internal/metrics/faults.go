package metrics

// Cause is what a daemon waits for.
type Cause string

// The causes. A daemon that is at work has none.
const (
	NoCause Cause = ""
	Server  Cause = "server"
	Disk    Cause = "disk"
)

// Folder is a kind of folder that a run writes to.
type Folder string

// The kinds of folder.
const (
	StateFolder     Folder = "state"
	OutputFolder    Folder = "output"
	TemporaryFolder Folder = "temporary"
)

var (
	waiting    = describe("waiting", "1 while the daemon has stopped work to wait for a server or a disk, and otherwise 0.", "cause")
	diskFaults = describe("disk_faults_total", "Times that a full, failing or read-only disk stopped the work.", "folder")
)

type faults struct {
	cause Cause
	disk  map[Folder]int
}

// Waiting records what the daemon waits for, until it is called again.
func (m *Metrics) Waiting(cause Cause) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.faults.cause = cause
}

// DiskFailed counts a fault in a folder.
func (m *Metrics) DiskFailed(folder Folder) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.faults.disk == nil {
		m.faults.disk = map[Folder]int{}
	}
	m.faults.disk[folder]++
}

// faults shows every series from the start, so that the first fault counts as an increase.
func (s samples) faults(f faults) {
	for _, cause := range []Cause{Server, Disk} {
		s.gauge(waiting, map[Cause]float64{f.cause: 1}[cause], string(cause))
	}
	for _, folder := range []Folder{StateFolder, OutputFolder, TemporaryFolder} {
		s.counter(diskFaults, float64(f.disk[folder]), string(folder))
	}
}
