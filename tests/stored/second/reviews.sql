BEGIN TRANSACTION;
CREATE TABLE details (
    number INTEGER PRIMARY KEY, batch TEXT NOT NULL, unfinished INTEGER NOT NULL,
    hints TEXT NOT NULL);
INSERT INTO "details" VALUES(1,'8201f09cf7204707a6791eb8c2095ee0',0,'[[9, "synthetic-flares.npy, frame 9", "1a11accae5a4ed3ef08a018eeb050e39", "", ""], [14, "synthetic-flares.npy, frame 14", "65444c7e087ea0016ac8b8f3f5e14d6c", "cf9384026e896c9d4922aafb9f7a6e65", "/data/synthetic-flares.npy"], [18, "synthetic-flares.npy, frame 18", "85eab38cecccf30259ffd68db7e28119", "", ""], [9, "synthetic-flares.npy, frame 9", "1a11accae5a4ed3ef08a018eeb050e39", "", ""], [18, "synthetic-flares.npy, frame 18", "85eab38cecccf30259ffd68db7e28119", "", ""]]');
INSERT INTO "details" VALUES(2,'472ddd7eb9ff43ef9c81dc318eb835a1',0,'[[11, "synthetic-flares.npy, frame 11", "42d1a3db8d810220cfd9389bb1fdbd04", "", ""], [17, "synthetic-flares.npy, frame 17", "62cbfa42f78aaeb56eea9834ec0c82af", "a2896debff956d6c82252b32100e51a1", "/data/synthetic-flares.npy"], [24, "synthetic-flares.npy, frame 24", "c6352185e6b2732543a1f397e5a35012", "", ""], [11, "synthetic-flares.npy, frame 11", "42d1a3db8d810220cfd9389bb1fdbd04", "", ""], [24, "synthetic-flares.npy, frame 24", "c6352185e6b2732543a1f397e5a35012", "", ""]]');
INSERT INTO "details" VALUES(3,'f9f70701c21040b8858bb7fa6b9cadaa',0,'[[34, "synthetic-flares.npy, frame 34", "0c76fbea269504afb278a7d7fe01e380", "", ""], [36, "synthetic-flares.npy, frame 36", "52eae42a4220c653a5a19ecc070b9f90", "5953c2dc094ee7769a702115a0650944", "/data/synthetic-flares.npy"], [41, "synthetic-flares.npy, frame 41", "d85efbebf26f4fe1c06133c9658a9f9a", "", ""], [34, "synthetic-flares.npy, frame 34", "0c76fbea269504afb278a7d7fe01e380", "", ""], [39, "synthetic-flares.npy, frame 39", "7bf5a91babbf5afd5804258ca22f4a40", "", ""]]');
INSERT INTO "details" VALUES(4,'40071229a7694d80a5286b5088acd5b8',0,'[[2, "synthetic-flares.npy, frame 2", "7ba5982d38f597cbba74097c12c9865a", "", ""], [3, "synthetic-flares.npy, frame 3", "37dea5f310e96be628486b8f587a242a", "a3064ce4c966226965ddfd447a029629", "/data/synthetic-flares.npy"], [5, "synthetic-flares.npy, frame 5", "12911dd3ec49a67817bb5c6887718552", "", ""]]');
CREATE TABLE edits (
        number INTEGER PRIMARY KEY, review TEXT NOT NULL, action TEXT NOT NULL,
        start_frame TEXT NOT NULL, peak_frame TEXT NOT NULL, end_frame TEXT NOT NULL,
        proposed_start TEXT, proposed_end TEXT, retimed INTEGER NOT NULL,
        status TEXT NOT NULL, note TEXT NOT NULL, undone INTEGER NOT NULL DEFAULT 0,
        saved TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP);
INSERT INTO "edits" VALUES(1,'8b0bcc37bc1b9db8f2319d1ad136a890-888132b90f42fbe1c92bd14353726c33@26,12','confirm','8b0bcc37bc1b9db8f2319d1ad136a890','4219d86f729af50017893188ac3fbe06','888132b90f42fbe1c92bd14353726c33','8b0bcc37bc1b9db8f2319d1ad136a890','888132b90f42fbe1c92bd14353726c33',0,'confirmed','first é',0,'2026-12-24 20:31:34');
INSERT INTO "edits" VALUES(2,'79754b86c31ea02ee2b96b55c55abc03-ba81c4c173d63f6e002df31c449ec1bd@12,28','dismiss','79754b86c31ea02ee2b96b55c55abc03','0d17b7e47dc0fbb37742e61e26654819','ba81c4c173d63f6e002df31c449ec1bd','79754b86c31ea02ee2b96b55c55abc03','ba81c4c173d63f6e002df31c449ec1bd',0,'dismissed','second',0,'2026-12-24 20:31:34');
INSERT INTO "edits" VALUES(3,'e7b735d169e4f1c6112a1b5f74232d86-bba4785cb33e9ca8049595517fe6dd8a@28,28','retime','e7b735d169e4f1c6112a1b5f74232d86','4c6f1c63a127da9651e8c9b8db81809b','917f2e6f89ff0b19302e691610dd89db','e7b735d169e4f1c6112a1b5f74232d86','bba4785cb33e9ca8049595517fe6dd8a',1,'confirmed','third',0,'2026-12-24 20:31:34');
INSERT INTO "edits" VALUES(4,'a0ed34f07e854ceb932eb52fe964862f','add an interval','946c108bf7fd970cd52f35f184bdf8ce','2f973bbbebf7bff6ed0f29ba4087dee3','8dd6faac92fbbc6b7851c0fd1e89820a',NULL,NULL,0,'confirmed','added',0,'2026-12-24 20:31:34');
COMMIT;
PRAGMA user_version = 1;
