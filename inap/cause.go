package inap

// Cause is the cause indicators parameter (Q.850, 2). The short form is the value alone.
//
//ber:octets cause
type Cause struct {
	Value    uint8    `json:"value"`
	Location Location `json:"location"`
	// Coding is the coding standard, 0 to 3. 0 is ITU-T's.
	Coding uint8 `json:"coding,omitzero"`
	// Recommendation is octet 1a, which ISUP does not use.
	Recommendation *uint8 `json:"recommendation,omitzero"`
	Diagnostics    Octets `json:"diagnostics,omitzero"`
}

// Location is where a [Cause] arose.
//
//ber:enum
type Location uint8

// The locations of Q.850, 2.2.3.
const (
	LocationUser               Location = 0  // user
	LocationPrivateLocal       Location = 1  // privateLocal
	LocationPublicLocal        Location = 2  // publicLocal
	LocationTransit            Location = 3  // transit
	LocationPublicRemote       Location = 4  // publicRemote
	LocationPrivateRemote      Location = 5  // privateRemote
	LocationInternational      Location = 7  // international
	LocationBeyondInterworking Location = 10 // beyondInterworking
)
