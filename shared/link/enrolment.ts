// What the daemons and the commands agree on about joining and renewing.

/** A peer that asks for this name in its TLS handshake gets `internal.Enrolment`, and no link. */
export const ENROLMENT_SERVER_NAME = "enrolment.bluechi.invalid";

export const AUTHORITY_NAME = "org.eclipse.bluechi.Authority";
export const RENEW_UNIT = "bluechi-renew.service";

/** For keys and certificates. Under /var, since they are renewed, and /etc may be read-only. */
export const TLS_DIRECTORY = "/var/lib/bluechi/tls";

/** Ends the refusal of an expired certificate, if the controller can issue a new one. */
export const RENEWAL_HINT = ". It can be renewed here";

/** This controller has no such invitation, though another may. */
export const NO_INVITATION_ERROR = "org.eclipse.bluechi.NoInvitation";
