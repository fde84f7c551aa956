package format

// Refusal is the error of a file whose start shows that it would be misread. Every morsel of the
// part gives it, and none gives a row.
type Refusal struct{ Err error }

func (r *Refusal) Error() string { return r.Err.Error() }

func (r *Refusal) Unwrap() error { return r.Err }
